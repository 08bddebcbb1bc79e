{# Every spell that overlaps another of the same id: nothing says which one is right. Spells may touch.
   Two that start and end at one moment overlap too, or an event would count twice. #}
{% set owner %}id{% for key in ("company", "pool") if key in columns %}, {{ key|name }}{% endfor %}{% endset %}
CREATE OR REPLACE TEMP TABLE overlapping_spells AS
WITH spells AS (
    SELECT row, {{ owner }},
           {% if by_date %}entry_date AS since, coalesce(exit_date, DATE '9999-12-31') AS until
           {% else %}entry_age AS since, exit_age AS until{% endif %}
    FROM checked WHERE problem IS NULL AND id IS NOT NULL AND hash({{ owner }}) IN (FROM repeated_ids)
), compared AS (
    SELECT row, id,
           CASE WHEN max(until) OVER earlier > since THEN arg_max(row, (until, row)) OVER earlier
                WHEN lead(since) OVER ordered < until OR lead((since, until)) OVER ordered = (since, until) THEN lead(row) OVER ordered
                WHEN lag((since, until)) OVER ordered = (since, until) THEN lag(row) OVER ordered END AS other_row
    FROM spells
    WINDOW ordered AS (PARTITION BY {{ owner }} ORDER BY since, until, row),
           earlier AS (PARTITION BY {{ owner }} ORDER BY since, until, row ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
)
SELECT row, 'id ' || id || ' overlaps its spell in row ' || other_row AS overlap FROM compared WHERE other_row IS NOT NULL;
SELECT count(*) > 0 AS overlapping FROM overlapping_spells;
