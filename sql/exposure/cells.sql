{# Three kinds of rows: time at risk (no event); each event with the exposure that it adds; and, with no age, the
   count of records behind them. Under the central method an event adds half a year to the initial exposure. #}
{% macro years(units, weight) -%}
(sum({{ units }})::DOUBLE / any_value(units_per_year){% if weight == "amount" %} / 100{% endif %})::DECIMAL(30, 12)
{%- endmacro %}
{% set cell %}{% for key in keys %}{{ key|name }}, {% endfor %}{% for axis in axes %}{{ axis|name }}::INTEGER AS {{ axis|name }}, {% endfor %}
    {% if last_duration %}duration = {{ last_duration }} AS duration_open, {% endif %}{% endset %}
{% set lag %}{% if reported %}report_lag::INTEGER AS report_lag, {% endif %}{% endset %}
COPY (SELECT * RENAME ({% for key, name in named_keys.items() %}{{ key|name }} AS {{ name|name }}{% if not loop.last %}, {% endif %}{% endfor %}) FROM (
    SELECT {{ cell }}0::BIGINT AS row_count
           {% for weight in weights %}{% set suffix = "_amount" if weight == "amount" else "" %}
           , {{ years((weight ~ "_time")|name, weight) }} AS {{ ("exposure" ~ suffix)|name }}
           , {{ years((weight ~ "_time")|name, weight) }} AS {{ ("central_exposure" ~ suffix)|name }}
           , 0::DECIMAL(30, 12) AS {{ ("events" ~ suffix)|name }}
           {% endfor %}
    FROM pieces GROUP BY ALL HAVING sum(count_time) > 0
    UNION ALL BY NAME
    SELECT {{ cell }}{{ events }}[event] AS event, {{ lag }}0::BIGINT AS row_count
           {% for weight in weights %}{% set suffix = "_amount" if weight == "amount" else "" %}
           {% set count %}(sum({{ (weight ~ "_lives")|name }})::DECIMAL(24, 0) * {{ 0.01 if weight == "amount" else 1 }}){% endset %}
           , {% if source.method == "central" %}({{ count }} * 0.5)::DECIMAL(30, 12){% else %}{{ years((weight ~ "_added")|name, weight) }}{% endif %}
               AS {{ ("exposure" ~ suffix)|name }}
           , 0::DECIMAL(30, 12) AS {{ ("central_exposure" ~ suffix)|name }}
           , {{ count }}::DECIMAL(30, 12) AS {{ ("events" ~ suffix)|name }}
           {% endfor %}
    {# `ends_in` spares expanding the lives that leave without an event. #}
    FROM pieces WHERE ends_in > 0 AND pieces.event IS NOT NULL GROUP BY ALL
    {% if counts_rows %}
    UNION ALL BY NAME
    SELECT {% for key in keys %}{{ key|name }}, {% endfor %}sum(row_count)::BIGINT AS row_count
    FROM patterns WHERE fate = 'observed' GROUP BY ALL
    {% endif %}
)) TO {{ path }} (FORMAT parquet);

SELECT fate, sum(row_count) FROM patterns GROUP BY fate
{% if not by_date %}UNION ALL SELECT 'without time', coalesce(sum(without_time), 0) FROM patterns{% endif %};
