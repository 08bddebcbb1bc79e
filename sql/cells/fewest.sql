{# The smallest count that any row of amounts rests on. Where persons are counted, that may be none. #}
SELECT least(min(events) FILTER (events > 0{% if by_persons %} OR events_amount > 0{% endif %}), min({{ exposure|name }}) FILTER ({{ exposure|name }} > 0{% if by_persons %} OR exposure_amount > 0{% endif %}))::DOUBLE AS fewest
FROM {{ table|name }};
