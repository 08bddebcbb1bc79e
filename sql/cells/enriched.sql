{# The staged rows with mapped and banded characteristics, both kinds of exposure, and which copy of a company counts. #}
{% import "cells/filters.sql" as f %}
{% for name, map in maps.items() %}
CREATE OR REPLACE TEMP TABLE {{ ("map " ~ name)|name }} AS
SELECT {{ f.code("code") }} AS "map code", min(meaning) AS "map meaning", count(DISTINCT meaning) AS "map meanings"
FROM read_parquet({{ map_files[name]|path }}, hive_partitioning = false) WHERE code IS NOT NULL GROUP BY ALL;
{% endfor %}

CREATE OR REPLACE TEMP VIEW enriched WITH (DEFER_BINDING) AS
SELECT staged.* {% if exposure_kind == "central" %}RENAME ({% for suffix in suffixes %}{{ ("exposure" ~ suffix)|name }} AS {{ ("central_exposure" ~ suffix)|name }}{% if not loop.last %}, {% endif %}{% endfor %}){% endif %},
       {% for name, map in maps.items() %}coalesce({{ ("map " ~ name)|name }}."map meaning", {{ map.default }}) AS {{ name|name }}, {% endfor %}
       {% for name, band in bands.items() %}
       {{ band.labels() }}[1{% for edge in band.edges %} + (staged.{{ band.column|name }} >= {{ edge }})::INTEGER{% endfor %}] AS {{ name|name }},
       {% endfor %}
       if(coalesce(copies.is_second_copy, false), 'second', 'first') AS "copy of company"
FROM {{ table|name }} AS staged
{% for name, map in maps.items() %}
LEFT JOIN {{ ("map " ~ name)|name }} ON {{ f.code(map.column) }} = {{ ("map " ~ name)|name }}."map code"
{% endfor %}
LEFT JOIN (
    SELECT company_key, pool, year, is_second_copy FROM company_pools WHERE year IS NOT NULL
    UNION ALL SELECT company_key, pool, NULL, bool_and(is_second_copy) FROM company_pools GROUP BY ALL
) AS copies ON lower(staged.company) = company_key AND staged.pool = copies.pool
    AND copies.year IS NOT DISTINCT FROM {% if has_years %}staged.year{% else %}NULL{% endif %};
