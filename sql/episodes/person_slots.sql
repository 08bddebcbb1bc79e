{# All contracts of a person must meet in one bucket, with their exits and claims, which know only the contract. #}
CREATE OR REPLACE TEMP TABLE person_slots AS
SELECT contract, min(hash(hash(person)) % {{ slots }})::SMALLINT AS slot FROM all_rows
WHERE contract IS NOT NULL AND person IS NOT NULL GROUP BY contract;
{% for path, resorted in paths %}
COPY (
    SELECT own.* REPLACE (coalesce(person_slots.slot, {% if resorted not in of_claims %}if(person IS NULL, own.slot, hash(hash(person)) % {{ slots }}){% else %}own.slot{% endif %})::SMALLINT AS slot)
    FROM read_parquet({{ path|path }}, hive_partitioning = false) AS own LEFT JOIN person_slots USING (contract) ORDER BY 1
) TO {{ resorted }} (FORMAT parquet, ROW_GROUP_SIZE 32768);
{% endfor %}
DROP TABLE person_slots;
