{# The same for a Parquet column of instants, from its first rows. #}
{% import "reading/values.sql" as v %}
SELECT {{ v.local_midnight("value"|name, "clock"|name, "offset_minutes"|name) }} AS local_midnight
FROM (
    SELECT {{ column|name }}::VARCHAR AS value, {{ column|name }}::TIMESTAMP::TIME AS clock, {{ 0 if is_zoned else none }}::INTEGER AS offset_minutes
    FROM grid WHERE {{ column|name }} IS NOT NULL LIMIT 20000
);
