{% import "cells/filters.sql" as f %}
CREATE OR REPLACE TABLE {{ table|name }} AS SELECT * FROM {{ source|name }} WHERE {{ f.passes_all(filters) }} ORDER BY file, row;
