{# For each column, one example of each kind of spelling. #}
{% import "reading/values.sql" as v %}
WITH bare AS (
    SELECT field, value, {{ v.bare_number("value"|name) }} AS number FROM distinct_values WHERE field IN {{ columns }}
), judged AS (
    SELECT *, {{ v.fits("number"|name, ".") }} AS by_point, {{ v.fits("number"|name, ",") }} AS by_comma FROM bare
)
SELECT field,
       min(value) FILTER (by_point AND NOT by_comma) AS one_way,
       min(value) FILTER (by_comma AND NOT by_point) AS other_way,
       min(value) FILTER (by_point AND by_comma AND regexp_matches(number, '[.,]')) AS either_way,
       bool_and(regexp_full_match(value, '\d+')) AS only_digits, bool_and(regexp_full_match(value, '\d+(\.\d+)?')) AS only_points
FROM judged GROUP BY field;
