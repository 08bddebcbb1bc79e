{# The claims' events by count, and those that open claims add to them. #}
SELECT coalesce(sum(events * weight), 0)::DOUBLE AS events,
       coalesce(sum(CASE "if open" WHEN 'accepted' THEN events WHEN 'declined' THEN -events END), 0)::DOUBLE * {{ share }} AS from_open
FROM weighted WHERE event = {{ event }} AND "counts by" <> 'amount';
