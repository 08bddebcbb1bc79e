{# Σb²E / ΣbE by sex, with each row's mean amount for b; and the plain mean. #}
{% import "cells/filters.sql" as f %}
SELECT {% if pool_sexes %}'unisex'{% else %}sex{% endif %} AS sex,
       sum((exposure_amount::DOUBLE ** 2 / exposure::DOUBLE)::DECIMAL(38, 4))::DOUBLE / sum(exposure_amount)::DOUBLE AS weighted,
       sum(exposure_amount)::DOUBLE / sum(exposure)::DOUBLE AS plain
FROM {{ table|name }} WHERE exposure > 0 AND {{ f.for_event(event) }} AND {{ f.passes_all(filters) }} AND {{ f.at_ages(ranges) }}
GROUP BY ALL;
