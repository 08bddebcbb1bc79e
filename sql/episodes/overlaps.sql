{# Every one of `spells` that overlaps another of its contract: nothing says which one is right. Spells may touch.
   Two that start and end at one moment overlap too, or an event would count twice. Nothing follows a death. #}
{% import "episodes/parts.sql" as p with context %}
INSERT INTO bad_rows
WITH compared AS (
    SELECT file, row, contract, {'file': file, 'row': row} AS place,
           CASE WHEN max(until) OVER earlier > since THEN arg_max(place, (until, file, row)) OVER earlier
                WHEN lead(since) OVER ordered < until OR lead((since, until)) OVER ordered = (since, until) THEN lead(place) OVER ordered
                WHEN lag((since, until)) OVER ordered = (since, until) THEN lag(place) OVER ordered END AS other,
           min(CASE WHEN {{ p.is_one_of("exit_reason", codes.death) }} THEN place END) OVER earlier AS death
    FROM {{ spells }}
    WINDOW ordered AS (PARTITION BY contract ORDER BY since, until, file, row),
           earlier AS (ordered ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
)
SELECT file, row, {{ p.the_contract() }} || CASE
    WHEN other IS NULL THEN ' goes on after its death in ' || {{ p.place(table="death") }} || '; remove one, or make the ids distinct'
    ELSE ' overlaps its spell in ' || {{ p.place(table="other") }}
         || if(other.file = file, '', '; if these files are extracts of several days, read them with `kind: snapshots`') END
FROM compared WHERE other IS NOT NULL OR death IS NOT NULL;
