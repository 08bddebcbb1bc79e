{# Group the lives that pass through the same cells in the same order, before anything is expanded into years.

   Within such a pattern the order of entry, exit, change of age and policy anniversary is the same for every life.
   The days spent in a cell are then one and the same difference of two dates, so sums of dates give the sum of days. #}
{% import "exposure/calendar.sql" as c %}
{# The day whose anniversary changes the age. #}
{% set birthday = ("entered" if source.age == "anniversary" else "born")|name %}

{# DuckDB cannot tell how long a text file is, and might hold the lives in memory in place of the days. #}
SET disabled_optimizers = 'in_clause, join_order, build_side_probe_side';
CREATE OR REPLACE TEMP TABLE patterns AS
SELECT {% for key in keys %}{{ key|name }}, {% endfor %}fate, event,
       {% if reported %}report_lag,{% endif %}
       born.age_year,
       started.year AS first_year,
       ended.year AS last_year,
       -- Whether the age changes a day earlier in a common year.
       {{ birthday }}.age_place >= 59 AS age_shifts,
       started.reach >= {{ birthday }}.age_place AS first_after_birthday,
       ended.reach >= {{ birthday }}.age_place AS last_after_birthday,
       {% if by_duration %}
       -- Entries so early that the whole window lies in the last duration need not be told apart.
       {% if last_duration %}greatest(entered.year, {{ source.window.first.year - last_duration }}){% else %}entered.year{% endif %} AS entry_year,
       entered.place >= {{ birthday }}.age_place AS birthday_comes_first,
       started.reach >= entered.place AS first_after_anniversary,
       ended.reach >= entered.place AS last_after_anniversary,
       {% endif %}
       {% if source.method == "dav" %}
       -- Where the time at risk began that an event ends.
       began.year AS began_year, began.reach >= {{ birthday }}.age_place AS began_after_birthday,
       {% if by_policy_year %}began.reach >= entered.place AS began_after_anniversary,{% endif %}
       {% endif %}
       count(*) AS row_count
       {% for weight in weights %}
       {# By count each life weighs 1, and by amount its cents. #}
       {% set times %}{% if weight == "amount" %}cents::HUGEINT * {% endif %}{% endset %}
       , {% if weight == "amount" %}sum(cents){% else %}count(*){% endif %} AS {{ (weight ~ "_lives")|name }}
       , sum({{ times }}{{ c.number("first_day") }}) AS {{ (weight ~ "_first")|name }}
       , sum({{ times }}{{ c.number("end_day") }}) AS {{ (weight ~ "_end")|name }}
       {% if source.method == "dav" %}, sum({{ times }}{{ c.number("began_day") }}) AS {{ (weight ~ "_began")|name }}{% endif %}
       , sum({{ times }}{{ birthday }}.age_place) AS {{ (weight ~ "_age_place")|name }}
       {% if by_duration %}
       , sum({{ times }}entered.place) AS {{ (weight ~ "_policy_place")|name }}
       , sum({{ times }}if(entered.place >= 59, 1, 0)) AS {{ (weight ~ "_policy_shifts")|name }}
       {% endif %}
       {% endfor %}
FROM spells
LEFT JOIN days AS born ON born.day = birth_date
LEFT JOIN days AS entered ON entered.day = entry_date
LEFT JOIN days AS started ON started.day = first_day
LEFT JOIN days AS ended ON ended.day = last_day
{% if source.method == "dav" %}LEFT JOIN days AS began ON began.day = began_day{% endif %}
GROUP BY ALL;
SET disabled_optimizers = 'in_clause';
