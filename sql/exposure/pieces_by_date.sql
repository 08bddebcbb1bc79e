{# Each calendar year falls into pieces before and after the change of age and the policy anniversary. Time is counted
   in 1/(365 × 366) of a year, so that it adds up exactly whatever the order of rows. #}
{% import "exposure/calendar.sql" as c %}
{% macro sum_of(weight, what) %}{{ (weight ~ "_" ~ what)|name }}{% endmacro %}
{% set first, last = source.window.first, source.window.last %}
{# The sum of the days on which a pattern's lives change their age, in the year that begins on `start`. #}
{% macro birthday(weight, start, common) -%}
({{ sum_of(weight, "lives") }} * ({{ start|name }} - if(age_shifts AND {{ common|name }}, 1, 0)) + {{ sum_of(weight, "age_place") }})
{%- endmacro %}
{# The same for their policy anniversaries. #}
{% macro anniversary_in(weight, start, common) -%}
({{ sum_of(weight, "lives") }} * {{ start|name }} + {{ sum_of(weight, "policy_place") }} - if({{ common|name }}, {{ sum_of(weight, "policy_shifts") }}, 0))
{%- endmacro %}
{# What events add of the year that runs from `since` to `until`. #}
{% macro rest_of(weight, since, until) -%}
{{ until }} - {{ sum_of(weight, "end") }}{% if source.method == "dav" %} + greatest({{ sum_of(weight, "began") }} - {{ since }}, 0){% endif %}
{%- endmacro %}
CREATE OR REPLACE TEMP VIEW pieces WITH (DEFER_BINDING) AS
WITH years AS (
    -- A piece's year of age begins in the calendar year `since` and ends in the year `until`.
    SELECT year, after_birthday, after_anniversary,
           {{ c.new_year("year"|name) }} AS this_start, {{ c.is_common("year"|name) }} AS this_common,
           {% set following %}(year + 1){% endset %}{% set since %}if(after_birthday, year, year - 1){% endset %}{% set until %}if(after_birthday, year + 1, year){% endset %}
           {{ c.new_year(following) }} AS next_start,
           {% set policy_since %}if(after_anniversary, year, year - 1){% endset %}{% set policy_until %}if(after_anniversary, year + 1, year){% endset %}
           {{ c.new_year(policy_since) }} AS policy_since_start, {{ c.is_common(policy_since) }} AS policy_since_common,
           {{ c.new_year(policy_until) }} AS policy_until_start, {{ c.is_common(policy_until) }} AS policy_until_common,
           {{ c.new_year(since) }} AS since_start, {{ c.is_common(since) }} AS since_common,
           {{ c.new_year(until) }} AS until_start, {{ c.is_common(until) }} AS until_common
    FROM range({{ first.year }}, {{ last.year + 1 }}) AS years(year), unnest([false, true]) AS sides(after_birthday),
         unnest({{ [false, true] if by_duration else [true] }}) AS other_sides(after_anniversary)
), before_last_year AS (
    -- Until then it does not matter how a life leaves, which leaves far fewer patterns to expand.
    SELECT {% for key in keys %}{{ key|name }}, {% endfor %}0 AS event, age_year, age_shifts, first_year, last_year, first_after_birthday,
           {% if by_duration %}entry_year, birthday_comes_first, first_after_anniversary,{% endif %}
           {% if "amount" in weights %}sum(COLUMNS('^amount_')),{% endif %} sum(COLUMNS('^count_'))::BIGINT
    FROM patterns WHERE fate = 'observed' AND first_year < last_year GROUP BY ALL
), by_year AS (
    SELECT *, last_year AS year FROM patterns WHERE fate = 'observed'
    UNION ALL BY NAME SELECT *, unnest(range(first_year, last_year))::SMALLINT AS year FROM before_last_year
), expanded AS (
    SELECT *, if(if(age_shifts, until_common, since_common), 366, 365) AS units_per_day,
           event > 0 AND after_birthday = last_after_birthday
               {% if by_duration %}AND after_anniversary = last_after_anniversary{% endif %} AS holds_event
    FROM by_year JOIN years USING (year)
    {% if by_duration %}WHERE after_birthday = after_anniversary OR after_birthday = birthday_comes_first{% endif %}
)
SELECT {% for key in keys %}{{ key|name }}, {% endfor %}year - age_year - if(after_birthday, 0, 1) AS age, year,
       {% if by_duration %}least(year - entry_year + if(after_anniversary, 1, 0), {{ last_duration }}) AS duration,{% endif %}
       event AS ends_in, CASE WHEN holds_event THEN event END AS event, {% if reported %}report_lag,{% endif %}
       {% for weight in weights %}
       {% set lives, first_day, end_day = sum_of(weight, "lives"), sum_of(weight, "first"), sum_of(weight, "end") %}
       {% set since, until = birthday(weight, "since_start", "since_common"), birthday(weight, "until_start", "until_common") %}
       {% set anniversary = anniversary_in(weight, "this_start", "this_common") %}
       units_per_day * greatest(0,
           least({{ end_day }}, {{ lives }} * next_start, {{ until }}{% if by_duration %}, CASE WHEN NOT after_anniversary THEN {{ anniversary }} END{% endif %})
           - greatest({{ first_day }}, {{ lives }} * this_start, {{ since }}{% if by_duration %}, CASE WHEN after_anniversary THEN {{ anniversary }} END{% endif %})
       ) AS {{ sum_of(weight, "time") }},
       CASE WHEN holds_event THEN units_per_day * (
           {% if by_policy_year %}CASE WHEN event IN {{ by_policy_year }} THEN {{ rest_of(weight,
               anniversary_in(weight, "policy_since_start", "policy_since_common"), anniversary_in(weight, "policy_until_start", "policy_until_common")) }}
           ELSE {{ rest_of(weight, since, until) }} END{% else %}{{ rest_of(weight, since, until) }}{% endif %}
       ) END AS {{ sum_of(weight, "added") }},
       {{ lives }},
       {% endfor %}
       365 * 366 AS units_per_year
FROM expanded;
