{# The companies that deliver in several files. #}
SELECT company, pool FROM (SELECT DISTINCT company, pool, file FROM {{ table|name }}) GROUP BY ALL HAVING count(*) > 1;
