{# For each column, one example of each kind of spelling, and the commonest plain format. #}
{% import "reading/values.sql" as v %}
WITH plain AS (
    SELECT field, value,
           CASE WHEN regexp_full_match(value, '\d\d\.\d\d\.\d{4}') THEN 'german'
                WHEN regexp_full_match(value, '\d{4}-\d\d-\d\d') THEN 'iso' END AS format
    FROM distinct_values WHERE field IN {{ columns }}
), other AS (
    SELECT *, CASE WHEN format IS NULL AND NOT {{ v.is_blank_date("value"|name) }} THEN {{ v.date_text("value"|name) }} END AS t
    FROM plain
), judged AS (
    SELECT *, regexp_full_match(t, {{ v.year_last() }}) AND NOT contains(t, '.') AS open,
           try_cast(regexp_extract(t, {{ v.year_last() }}, 1) AS INTEGER) AS leading_part,
           try_cast(regexp_extract(t, {{ v.year_last() }}, 3) AS INTEGER) AS middle_part,
           CASE WHEN regexp_full_match(t, {{ v.day_number() }}) AND NOT regexp_full_match(t, {{ v.month_only() }}) THEN regexp_extract(t, '-?\d+')::INTEGER END AS number,
           CASE WHEN t IS NOT NULL THEN {{ v.clock("value"|name) }} END AS clock,
           CASE WHEN t IS NOT NULL THEN {{ v.offset_minutes("value"|name) }} END AS offset_minutes
    FROM other
)
SELECT field,
       min(value) FILTER (open AND leading_part BETWEEN 13 AND 31 AND middle_part <= 12) AS one_way,
       min(value) FILTER (open AND middle_part BETWEEN 13 AND 31 AND leading_part <= 12) AS other_way,
       min(value) FILTER (open AND greatest(leading_part, middle_part) <= 12 AND leading_part <> middle_part) AS either_way,
       min(value) FILTER ((regexp_full_match(t, {{ v.year_last() }}) OR regexp_full_match(t, {{ v.month_named() }}))
                          AND regexp_matches(t, '\D\d\d$')) AS short_year,
       count(*) FILTER (format = 'german') > count(*) FILTER (format = 'iso') AS mostly_german,
       bool_and(t IS NULL) AS all_plain,
       min(value) FILTER (number NOT BETWEEN 1700 AND 2300) AS day_number,
       quantile_disc(number, 0.5) AS middle_number,
       min(value) FILTER (number BETWEEN 1700 AND 2300 OR regexp_full_match(t, {{ v.month_only() }})) AS partial,
       {{ v.local_midnight("value"|name, "clock"|name, "offset_minutes"|name) }} AS local_midnight
FROM judged GROUP BY field;
