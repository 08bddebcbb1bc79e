{# The events that need a report date, within the window or not: counted by their day, and by their delay.
   A company's episodes hold an open claim and a person's further contracts twice. #}
SELECT exit_reason AS event, exit_date AS day, report_date - exit_date AS delay, count(*) AS events, max(report_date, {{ last_reports }}) AS last_reports
FROM episodes
WHERE problem IS NULL AND exit_reason IN {{ reported }} AND report_date >= exit_date AND exit_date <= observed_until
      AND report_date < DATE '2301-01-01'
      {% if has_variants %}AND "if open" <> 'declined' AND "counts by" <> 'amount'{% endif %}
GROUP BY GROUPING SETS ((event, day), (event, delay)) ORDER BY ALL;
