{# A row for each day on which an observed life can be born, enter or leave. `place` and `reach` are explained in
   calendar.sql. A life born on the day changes its age at `age_place`, and is 0 from that place in `age_year` on. #}
{% import "exposure/calendar.sql" as c %}
{% set first, last = source.window.first, source.window.last %}
CREATE OR REPLACE TEMP TABLE days AS
WITH dates AS (
    SELECT {{ last }} + 1 - back::INTEGER AS day
    FROM range({{ (last - first).days + max_age * 365 + 3 }}) AS steps(back)
)
SELECT day, year(day)::SMALLINT AS year, {{ c.place("day"|name) }} AS place, {{ c.reach("day"|name) }} AS reach,
       {% if source.age == "nearest" %}
       {% set change %}(make_date(2000, month(day), day(day)) + to_months(if(month(day) > 6, -6, 6)))::DATE{% endset %}
       {{ c.place(change) }} AS age_place, if(month(day) > 6, year(day), year(day) - 1)::SMALLINT AS age_year
       {% elif source.age == "calendar" %}
       0::SMALLINT AS age_place, year(day)::SMALLINT AS age_year
       {% else %}
       place AS age_place, year(day)::SMALLINT AS age_year
       {% endif %}
FROM dates;
