{% import "cells/filters.sql" as f %}
SELECT DISTINCT year FROM {{ table|name }} WHERE age <= {{ age }} AND age_to >= {{ max_age }} AND {{ f.passes_all(filters) }} ORDER BY year;
