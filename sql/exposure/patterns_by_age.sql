{# Records by age, split at whole ages. As with dates, lives with the same first and last age are summed first.
   Time is counted in millionths of the file's unit. #}
{% set year = (units * 1000000)|int %}
CREATE OR REPLACE TEMP TABLE patterns AS
WITH judged AS (
    SELECT *, greatest(exit_reason, 0) AS event, if(problem IS NULL, 'observed', 'problem') AS fate,
           CASE WHEN problem IS NULL THEN (entry_age * 1000000)::BIGINT END AS since,
           CASE WHEN problem IS NULL THEN (exit_age * 1000000)::BIGINT END AS until
    FROM keyed
)
SELECT {% for key in keys %}{{ key|name }}, {% endfor %}fate, event, since // {{ year }} AS first_age, until // {{ year }} AS last_age,
       count(*) AS row_count, count(*) FILTER (since = until AND event = 0) AS without_time
       {% for weight in weights %}
       {% set times %}{% if weight == "amount" %}(amount::DECIMAL(18, 2) * 100)::HUGEINT{% else %}1{% endif %}{% endset %}
       , sum({{ times }}) AS {{ (weight ~ "_lives")|name }}
       , sum({{ times }} * since) AS {{ (weight ~ "_first")|name }}
       , sum({{ times }} * until) AS {{ (weight ~ "_end")|name }}
       {% endfor %}
FROM judged GROUP BY ALL;

CREATE OR REPLACE TEMP VIEW pieces WITH (DEFER_BINDING) AS
SELECT {% for key in keys %}{{ key|name }}, {% endfor %}age, event AS ends_in,
       CASE WHEN event > 0 AND age = last_age THEN event END AS event,
       {% for weight in weights %}
       {% set lives, since, until = (weight ~ "_lives")|name, (weight ~ "_first")|name, (weight ~ "_end")|name %}
       least({{ until }}, {{ lives }} * (age + 1) * {{ year }}) - greatest({{ since }}, {{ lives }} * age * {{ year }}) AS {{ (weight ~ "_time")|name }},
       {{ lives }} * (age + 1) * {{ year }} - {{ until }}
           {% if source.method == "dav" %} + greatest({{ since }} - {{ lives }} * age * {{ year }}, 0){% endif %} AS {{ (weight ~ "_added")|name }},
       {{ lives }},
       {% endfor %}
       {{ year }} AS units_per_year
FROM (SELECT *, unnest(range(first_age, last_age + 1)) AS age FROM patterns WHERE fate = 'observed');
