{# Rows that give no values: those that are no data at all, and those that are rejected. #}
{% import "reading/values.sql" as v %}
CREATE OR REPLACE TEMP TABLE misfits AS
WITH unusable AS (
    SELECT row, problem, nothing_fits, cells,
           {# What a filter needs in order to tell whether the row matters. A sex that is not understood is still no other. #}
           {% for key, position in keys.items() %}
           coalesce({{ key|name }}::VARCHAR{% if key == "sex" and position is not none %}, {% set cell %}cells[{{ position + 1 }}]{% endset %}{{ v.text(cell) }}{% endif %}) AS {{ ("key " ~ key)|name }},
           {% endfor %}
           list_filter(list_transform(cells, lambda cell: lower({{ v.text("cell"|name) }})), lambda cell: cell IS NOT NULL) AS words
    FROM {{ relation|name }} WHERE problem IS NOT NULL
)
SELECT row, problem, nothing_fits, {% for key in keys %}{{ ("key " ~ key)|name }}, {% endfor %}
       rtrim(array_to_string(list_transform(cells, lambda cell: replace(coalesce(cell, ''), {{ v.native_mark() }}, '')), ' | '), ' |') AS content,
       CASE WHEN problem IN ('empty', 'total') THEN problem
            WHEN len(coalesce(cells, [])) = 0 THEN 'rejected'
            WHEN len(words) = 0 OR regexp_full_match(array_to_string(words, ''), '[-=_`~*+| \x1a]{3,}|\x1a') THEN 'empty'
            WHEN words = {{ header_words }} THEN 'header'
            WHEN nothing_fits AND starts_with(words[1], '#') AND NOT regexp_matches(words[1], '^#(n/a|nv|\pL+[!?]|div/0!|#+)$') THEN 'note'
            {# A record can belong to a company called Total, but then its sex and dates still fit. #}
            WHEN {{ not has_sums }} AND {% if not has_subtotals %}len(words) < {{ header_words|length }} AND NOT regexp_matches(array_to_string(words, ' '), '\d[./-]\d+[./-]\d') AND{% endif %}
                 len(list_filter(words, lambda word: regexp_full_match(word, {{ total_pattern }}))) > 0 THEN 'total'
            ELSE 'rejected' END AS kind
FROM unusable;
