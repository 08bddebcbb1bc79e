{# Each company's pools, year by year, with their place in the study's order of preference. #}
CREATE OR REPLACE TEMP TABLE company_pools AS
SELECT *, coalesce(preference > min(preference) OVER (PARTITION BY company_key, year), min(preference) OVER (PARTITION BY company_key, year) IS NOT NULL) AS is_second_copy
FROM (
    SELECT DISTINCT lower(company) AS company_key, {% if has_years %}year{% else %}NULL::INTEGER{% endif %} AS year, pool,
           list_position({{ preferred }}::VARCHAR[], lower(pool)) AS preference
    FROM {{ table|name }} WHERE age IS NOT NULL
);
SELECT company_key AS company, year, count(*) AS times, list(pool ORDER BY pool) AS pools
FROM company_pools WHERE NOT is_second_copy GROUP BY ALL ORDER BY times DESC, company, year;
