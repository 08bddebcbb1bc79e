{# The squared coefficient of variation of a claim's amount, from how the cells' mean claims scatter. #}
{% import "cells/filters.sql" as f %}
WITH claims AS (
    SELECT events::DOUBLE AS count, events_amount::DOUBLE / events::DOUBLE
           / (sum(events_amount) OVER ()::DOUBLE / sum(events) OVER ()::DOUBLE) AS relative_mean
    FROM {{ table|name }} WHERE events > 0 AND {{ f.for_event(event) }} AND {{ f.passes_all(filters) }} AND {{ f.at_ages(ranges) }}
)
SELECT coalesce(sum((count * (relative_mean - 1) ** 2)::DECIMAL(30, 12))::DOUBLE / greatest(count(*) - 1, 1), 0) AS spread
FROM claims WHERE isfinite(relative_mean);
