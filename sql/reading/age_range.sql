SELECT min(age) AS first, max(age) AS last{% if has_years %}, min(year) AS first_year, max(year) AS last_year{% endif %}
       {% if exposure %}, count(*) FILTER ({{ exposure|name }} = 0) AS without_exposure{% endif %}
FROM read_parquet({{ path|path }}, hive_partitioning = false);
