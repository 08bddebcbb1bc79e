{# Without the years in which a company also arrives through a preferred pool. #}
SELECT lines.* FROM {{ table|name }} AS lines
WHERE NOT EXISTS (
    FROM company_pools AS copies WHERE is_second_copy AND company_key = lower(lines.company) AND copies.pool = lines.pool
    AND coalesce(copies.year = lines.year, true)
) ORDER BY ALL;
