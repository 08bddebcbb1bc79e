{% import "cells/filters.sql" as f %}
SELECT DISTINCT year FROM {{ table|name }}
WHERE year IS NOT NULL AND {{ f.passes_all(filters) }} AND {{ f.at_ages(ranges) }}
      AND {% if "exposure" in columns %}exposure{% else %}exposure_amount{% endif %} > 0
ORDER BY year;
