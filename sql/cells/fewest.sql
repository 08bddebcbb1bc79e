{# The smallest count that any row of amounts rests on. #}
SELECT least(min(events) FILTER (events > 0), min({{ exposure|name }}) FILTER ({{ exposure|name }} > 0))::DOUBLE AS fewest
FROM {{ table|name }};
