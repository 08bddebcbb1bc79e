{# Group the lives that pass through the same cells in the same order, before anything is expanded into years.

   Within such a pattern the order of entry, exit, change of age and policy anniversary is the same for every life.
   The days spent in a cell are then one and the same difference of two dates, so sums of dates give the sum of days. #}
{% import "exposure/calendar.sql" as c %}
{% import "exposure/pattern_keys.sql" as k %}
{% macro sum_of(weight, what) %}{{ (weight ~ "_" ~ what)|name }}{% endmacro %}
{% set by_duration = "duration" in axes %}
{% set first, last = source.window.first, source.window.last %}
{% set birthday_of = "entered" if source.age == "anniversary" else "born" %}
{# Nine bits hold the years of the longest life and the longest window together. #}
{% set earliest_year = first.year - max_age - 1 %}
{% set pattern = {
    "facts": {
        "age_year": ("born", "age_year", earliest_year, 9),
        "entry_year": ("entered", "entry_year", earliest_year, 9),
        "last_year": ("ended", "year", earliest_year, 9),
        "age_shifts": (birthday_of, "age_shifts", 0, 1),
    },
    "orders": {
        "first_after_birthday": ("entered", "first_reach", birthday_of, "age_place"),
        "last_after_birthday": ("ended", "reach", birthday_of, "age_place"),
    },
} %}
{% if by_duration %}
{% set _ = pattern.facts.update(first_after_anniversary=("entered", "first_after_anniversary", 0, 1)) %}
{% set _ = pattern.orders.update(
    birthday_comes_first=("entered", "place", birthday_of, "age_place"),
    last_after_anniversary=("ended", "reach", "entered", "place"),
) %}
{% endif %}
{# Entries before this year are not told apart. #}
{% set first_entry_year = first.year if not by_duration else first.year - last_duration if last_duration else earliest_year %}
{# Looking a day up is several times as fast as taking it apart. No one observed is born before the first of these. #}
CREATE OR REPLACE TEMP TABLE days AS
WITH dates AS (
    SELECT {{ last }} + 1 - back::INTEGER AS day, greatest(day, {{ first }}) AS first_day
    FROM range({{ (last - first).days + max_age * 365 + 3 }}) AS steps(back)
), placed AS (
    SELECT day, year(day)::SMALLINT AS year, {{ c.place("day"|name) }} AS place, {{ c.reach("day"|name) }} AS reach,
           (dayofyear(day) - 1)::SMALLINT AS into_year,
           greatest(year(day), {{ first_entry_year }}) AS entry_year, (dayofyear(first_day) - 1)::SMALLINT AS first_into_year,
           {{ c.reach("dates.first_day"|safe) }} AS first_reach,
           {% if source.age == "nearest" %}
           {% set change %}(make_date(2000, month(day), day(day)) + to_months(if(month(day) > 6, -6, 6)))::DATE{% endset %}
           {{ c.place(change) }} AS age_place, (year(day) - (month(day) <= 6)::INTEGER)::SMALLINT AS age_year
           {% else %}{{ 0 if source.age == "calendar" else "place"|name }} AS age_place, year(day)::SMALLINT AS age_year
           {% endif %}
    FROM dates
)
SELECT day, age_place, place, (place >= 59)::SMALLINT AS shifts, into_year, first_into_year,
       {{ k.shares(pattern, "born") }}, {{ k.shares(pattern, "entered") }}, {{ k.shares(pattern, "ended") }}
FROM (SELECT *, age_place >= 59 AS age_shifts, first_reach >= place AS first_after_anniversary FROM placed);
CREATE OR REPLACE TEMP TABLE window_days AS SELECT day, into_year, ended_facts, ended_orders FROM days WHERE day >= {{ first }};

{# DuckDB cannot tell how long a text file is, and might hold the lives in memory in place of the days. #}
SET disabled_optimizers = 'in_clause, join_order, build_side_probe_side';
CREATE OR REPLACE TEMP TABLE patterns AS
WITH exits AS (
    SELECT *, {% if day_before %}CASE WHEN exit_reason > 0 THEN exit_date - (
               problem IS NULL AND exit_reason IN {{ day_before }} AND exit_date > entry_date
               AND exit_date = entry_date + to_years(year(exit_date) - year(entry_date))
           )::INTEGER END{% else %}exit_date{% endif %} AS event_day,
           CASE WHEN exit_date <= {{ last }} THEN exit_date ELSE {{ last }} + 1 END AS end_day
    FROM keyed
), judged AS (
    -- Above 0 the event observed, 0 for time at risk without one, -1 outside the window, -2 for a problem,
    -- -3 for an exit on the day of entry.
    SELECT *, CASE WHEN problem IS NOT NULL THEN -2
                   WHEN exit_reason > 0 AND event_day BETWEEN {{ first }} AND {{ last }} THEN exit_reason
                   WHEN entry_date < end_day AND {{ first }} < end_day THEN 0 WHEN entry_date = exit_date THEN -3 ELSE -1 END AS event
    FROM exits
), lives AS (
    -- Rows that give no exposure are only counted, so they all get the same days. Without an event, the last day
    -- is that of leaving, in which no time is spent: DuckDB looks up a date of the file faster than one computed from it.
    SELECT *, CASE WHEN event < 0 THEN {{ last }} ELSE birth_date END AS born_on,
           CASE WHEN event < 0 THEN {{ last }} ELSE entry_date END AS entered_on,
           CASE WHEN event < 0 THEN {{ last }} {% if day_before %}WHEN event > 0 THEN event_day{% endif %} ELSE end_day END AS last_day
           {% if "amount" in weights %}, CASE WHEN event >= 0 THEN (amount::DECIMAL(18, 2) * 100)::BIGINT END AS cents{% endif %}
    FROM judged
), grouped AS (
    -- Days are summed from New Year, because the sums of small numbers take less room and so less time.
    SELECT {% for key in keys %}{{ key|name }}, {% endfor %}event,
           {% if "report_date" in columns %}CASE WHEN event IN {{ reported }} THEN year(report_date) - year(last_day) END AS report_lag,{% endif %}
           {{ k.packed(pattern) }},
           count(*) AS row_count
           {% for weight in weights %}
           {% set times %}{% if weight == "amount" %}cents::HUGEINT * {% endif %}{% endset %}
           {% set whole %}{% if weight == "count" %}::BIGINT{% endif %}{% endset %}
           , {% if weight == "amount" %}sum(cents){% else %}count(*){% endif %} AS {{ sum_of(weight, "lives") }}
           , sum({{ times }}{{ birthday_of|name }}.age_place){{ whole }} AS {{ sum_of(weight, "age_place") }}
           , sum({{ times }}entered.first_into_year){{ whole }} AS {{ sum_of(weight, "first") }}
           , sum({{ times }}(ended.into_year{% if day_before %} + (end_day > last_day)::SMALLINT{% endif %})){{ whole }} AS {{ sum_of(weight, "end") }}
           {% if by_duration %}
           , sum({{ times }}entered.place){{ whole }} AS {{ sum_of(weight, "policy_place") }}
           , sum({{ times }}entered.shifts){{ whole }} AS {{ sum_of(weight, "policy_shifts") }}
           {% endif %}
           {% endfor %}
    FROM lives JOIN days AS born ON born.day = born_on JOIN days AS entered ON entered.day = entered_on
               JOIN window_days AS ended ON ended.day = last_day
    GROUP BY ALL
)
SELECT * REPLACE (greatest(event, 0) AS event
       {% for weight in weights %}{% for day, year in (("first", "first_year"), ("end", "last_year")) %}
       , {{ sum_of(weight, day) }} + {{ sum_of(weight, "lives") }} * {{ c.new_year(year|name) }} AS {{ sum_of(weight, day) }}
       {% endfor %}{% endfor %}), greatest(-event, 0) AS fate
FROM (
    SELECT * EXCLUDE (facts, orders), {{ k.unpacked(pattern) }}, greatest(entry_year, {{ first.year }}) AS first_year FROM grouped
);
SET disabled_optimizers = 'in_clause';

{# Each calendar year falls into pieces before and after the change of age and the policy anniversary. Time is counted
   in 1/(365 × 366) of a year, so that it adds up exactly whatever the order of rows. #}
{% macro birthday(weight, start, common) -%}
({{ sum_of(weight, "lives") }} * ({{ start|name }} - (age_shifts AND {{ common|name }})::INTEGER) + {{ sum_of(weight, "age_place") }})
{%- endmacro %}
CREATE OR REPLACE TEMP VIEW pieces WITH (DEFER_BINDING) AS
WITH years AS (
    SELECT year, after_birthday, after_anniversary,
           {{ c.new_year("year"|name) }} AS this_start, {{ c.is_common("year"|name) }} AS this_common,
           {% set following %}(year + 1){% endset %}{% set since %}(year + after_birthday::INTEGER - 1){% endset %}{% set until %}(year + after_birthday::INTEGER){% endset %}
           {{ c.new_year(following) }} AS next_start,
           {{ c.new_year(since) }} AS since_start, {{ c.is_common(since) }} AS since_common,
           {{ c.new_year(until) }} AS until_start, {{ c.is_common(until) }} AS until_common
    FROM range({{ first.year }}, {{ last.year + 1 }}) AS years(year), unnest([false, true]) AS sides(after_birthday),
         unnest({{ [false, true] if by_duration else [true] }}) AS other_sides(after_anniversary)
), before_last_year AS (
    -- Until then it does not matter how a life leaves, which leaves far fewer patterns to expand.
    SELECT {% for key in keys %}{{ key|name }}, {% endfor %}0 AS event, age_year, age_shifts, first_year, last_year, first_after_birthday,
           {% if by_duration %}entry_year, birthday_comes_first, first_after_anniversary,{% endif %}
           {% if "amount" in weights %}sum(COLUMNS('^amount_')),{% endif %} sum(COLUMNS('^count_'))::BIGINT
    FROM patterns WHERE fate = 0 AND first_year < last_year GROUP BY ALL
), by_year AS (
    SELECT *, last_year AS year FROM patterns WHERE fate = 0
    UNION ALL BY NAME SELECT *, unnest(range(first_year, last_year))::SMALLINT AS year FROM before_last_year
), expanded AS (
    SELECT *, if(if(age_shifts, until_common, since_common), 366, 365) AS units_per_day,
           event > 0 AND after_birthday = last_after_birthday
               {% if by_duration %}AND after_anniversary = last_after_anniversary{% endif %} AS holds_event
    FROM by_year JOIN years USING (year)
    {% if by_duration %}WHERE after_birthday = after_anniversary OR after_birthday = birthday_comes_first{% endif %}
)
SELECT {% for key in keys %}{{ key|name }}, {% endfor %}year - age_year - (NOT after_birthday)::INTEGER AS age, year,
       {% if by_duration %}least(year - entry_year + after_anniversary::INTEGER, {{ last_duration }}) AS duration,{% endif %}
       event AS ends_in, CASE WHEN holds_event THEN event END AS event, {% if "report_date" in columns %}report_lag,{% endif %}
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
