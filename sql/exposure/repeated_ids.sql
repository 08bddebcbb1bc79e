{# Most files have one row for each id and need no search for overlaps. #}
CREATE OR REPLACE TEMP TABLE repeated_ids AS
SELECT hash(id{% for key in ("company", "pool") if key in columns %}, {{ key|name }}{% endfor %}) AS id_hash
FROM parsed WHERE id IS NOT NULL GROUP BY ALL HAVING count(*) > 1;
SELECT count(*) > 0 AS repeated FROM repeated_ids;
