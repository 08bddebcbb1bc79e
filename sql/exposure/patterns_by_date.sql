{# Group the lives that pass through the same cells in the same order, before anything is expanded into years.

   Within such a pattern the order of entry, exit, change of age and policy anniversary is the same for every life.
   The days spent in a cell are then one and the same difference of two dates, so sums of dates give the sum of days. #}
{% import "exposure/calendar.sql" as c %}
{% set by_duration = "duration" in axes %}
{% set first, last = source.window.first, source.window.last %}
CREATE OR REPLACE TEMP TABLE patterns AS
WITH exits AS (
    SELECT *, greatest(entry_date, {{ first }}) AS first_day, least(exit_date, {{ last }} + 1) AS end_day,
           CASE WHEN exit_reason > 0 THEN exit_date
           {% if day_before %} - (problem IS NULL AND exit_reason IN {{ day_before }} AND exit_date > entry_date
                 AND exit_date = entry_date + to_years(year(exit_date) - year(entry_date)))::INTEGER{% endif %}
           END AS event_day
    FROM keyed
), judged AS (
    SELECT *, CASE WHEN event_day BETWEEN {{ first }} AND {{ last }} THEN exit_reason ELSE 0 END AS event,
           CASE WHEN problem IS NOT NULL THEN 2 WHEN event > 0 OR first_day < end_day THEN 0 ELSE 1 END AS fate
    FROM exits
), lives AS (
    -- Rows that give no exposure collapse into one group each; they are only counted.
    SELECT {% for key in keys %}{{ key|name }}, {% endfor %}fate, event, end_day,
           {% if "amount" in weights %}CASE WHEN fate = 0 THEN (amount::DECIMAL(18, 2) * 100)::BIGINT END AS cents,{% endif %}
           {% if "report_date" in columns %}CASE WHEN event IN {{ reported }} AND fate = 0 THEN year(report_date) - year(event_day) END AS report_lag,{% endif %}
           CASE WHEN fate = 0 THEN birth_date END AS born, CASE WHEN fate = 0 THEN entry_date END AS entered,
           CASE WHEN fate = 0 THEN first_day END AS first_day,
           CASE WHEN fate = 0 THEN if(event > 0, event_day, end_day - 1) END AS last_day
    FROM judged
), placed AS (
    SELECT *, {{ c.place("entered"|name) }} AS policy_place, year(entered) AS entry_year,
           {% if source.age == "nearest" %}
           {% set change %}(make_date(2000, month(born), day(born)) + to_months(if(month(born) > 6, -6, 6)))::DATE{% endset %}
           {{ c.place(change) }} AS age_place, year(born) - (month(born) <= 6)::INTEGER AS age_year,
           {% elif source.age == "calendar" %} 0 AS age_place, year(born) AS age_year,
           {% elif source.age == "anniversary" %} {{ c.place("entered"|name) }} AS age_place, year(born) AS age_year,
           {% else %} {{ c.place("born"|name) }} AS age_place, year(born) AS age_year,
           {% endif %}
           year(first_day) AS first_year, {{ c.place("first_day"|name) }} AS first_place,
           year(last_day) AS last_year, {{ c.place("last_day"|name) }} AS last_place
    FROM lives
)
SELECT {% for key in keys %}{{ key|name }}, {% endfor %}fate, event,
       {% if "report_date" in columns %}report_lag,{% endif %}
       age_year, first_year, last_year, age_place >= 59 AS age_shifts,
       {{ c.has_passed("age_place"|name, "first_place"|name, "first_year"|name) }} AS first_after_birthday,
       {{ c.has_passed("age_place"|name, "last_place"|name, "last_year"|name) }} AS last_after_birthday,
       {% if by_duration %}
       entry_year, age_place <= policy_place AS birthday_comes_first,
       {{ c.has_passed("policy_place"|name, "first_place"|name, "first_year"|name) }} AS first_after_anniversary,
       {{ c.has_passed("policy_place"|name, "last_place"|name, "last_year"|name) }} AS last_after_anniversary,
       {% endif %}
       count(*) AS row_count
       {% for weight in weights %}
       {% set times %}{% if weight == "amount" %}cents::HUGEINT * {% endif %}{% endset %}
       {% set whole %}{% if weight == "count" %}::BIGINT{% endif %}{% endset %}
       , {% if weight == "amount" %}sum(cents){% else %}count(*){% endif %} AS {{ (weight ~ "_lives")|name }}
       , sum({{ times }}age_place){{ whole }} AS {{ (weight ~ "_age_place")|name }}
       , sum({{ times }}(first_day - DATE '1970-01-01')){{ whole }} AS {{ (weight ~ "_first")|name }}
       , sum({{ times }}(end_day - DATE '1970-01-01')){{ whole }} AS {{ (weight ~ "_end")|name }}
       {% if by_duration %}
       , sum({{ times }}policy_place){{ whole }} AS {{ (weight ~ "_policy_place")|name }}
       , sum({{ times }}(policy_place >= 59)::INTEGER){{ whole }} AS {{ (weight ~ "_policy_shifts")|name }}
       {% endif %}
       {% endfor %}
FROM placed GROUP BY ALL;

{# Each calendar year falls into pieces before and after the change of age and the policy anniversary. Time is counted
   in 1/(365 × 366) of a year, so that it adds up exactly whatever the order of rows. #}
{% macro sum_of(weight, what) %}{{ (weight ~ "_" ~ what)|name }}{% endmacro %}
{% macro birthday(weight, start, common) -%}
({{ sum_of(weight, "lives") }} * ({{ start|name }} - (age_shifts AND {{ common|name }})::INTEGER) + {{ sum_of(weight, "age_place") }})
{%- endmacro %}
CREATE OR REPLACE TEMP VIEW pieces AS
WITH years AS (
    SELECT year, after_birthday, after_anniversary,
           {{ c.new_year("year"|name) }} AS this_start, {{ c.is_common("year"|name) }} AS this_common,
           {% set following %}(year + 1){% endset %}{% set since %}(year + after_birthday::INTEGER - 1){% endset %}{% set until %}(year + after_birthday::INTEGER){% endset %}
           {{ c.new_year(following) }} AS next_start,
           {{ c.new_year(since) }} AS since_start, {{ c.is_common(since) }} AS since_common,
           {{ c.new_year(until) }} AS until_start, {{ c.is_common(until) }} AS until_common
    FROM range({{ first.year }}, {{ last.year + 1 }}) AS years(year), unnest([false, true]) AS sides(after_birthday),
         unnest({{ [false, true] if by_duration else [true] }}) AS other_sides(after_anniversary)
), expanded AS (
    SELECT *, if(if(age_shifts, until_common, since_common), 366, 365) AS units_per_day,
           event > 0 AND year = last_year AND after_birthday = last_after_birthday
               {% if by_duration %}AND after_anniversary = last_after_anniversary{% endif %} AS holds_event
    FROM (SELECT *, unnest(range(first_year, last_year + 1)) AS year FROM patterns WHERE fate = 0) JOIN years USING (year)
    {% if by_duration %}WHERE after_birthday = after_anniversary OR after_birthday = birthday_comes_first{% endif %}
)
SELECT {% for key in keys %}{{ key|name }}, {% endfor %}year - age_year - (NOT after_birthday)::INTEGER AS age, year,
       {% if by_duration %}year - entry_year + after_anniversary::INTEGER AS duration,{% endif %}
       CASE WHEN holds_event THEN event END AS event, {% if "report_date" in columns %}report_lag,{% endif %}
       {% for weight in weights %}
       {% set lives, first_day, end_day = sum_of(weight, "lives"), sum_of(weight, "first"), sum_of(weight, "end") %}
       {% set since, until = birthday(weight, "since_start", "since_common"), birthday(weight, "until_start", "until_common") %}
       {% set anniversary %}({{ lives }} * this_start + {{ sum_of(weight, "policy_place") }} - if(this_common, {{ sum_of(weight, "policy_shifts") }}, 0)){% endset %}
       units_per_day * greatest(0,
           least({{ end_day }}, {{ lives }} * next_start, {{ until }}{% if by_duration %}, CASE WHEN NOT after_anniversary THEN {{ anniversary }} END{% endif %})
           - greatest({{ first_day }}, {{ lives }} * this_start, {{ since }}{% if by_duration %}, CASE WHEN after_anniversary THEN {{ anniversary }} END{% endif %})
       ) AS {{ sum_of(weight, "time") }},
       CASE WHEN holds_event THEN units_per_day * (
           {{ until }} - {{ end_day }}{% if source.method == "dav" %} + greatest({{ first_day }} - {{ since }}, 0){% endif %}
       ) END AS {{ sum_of(weight, "added") }},
       {{ lives }},
       {% endfor %}
       365 * 366 AS units_per_year
FROM expanded;
