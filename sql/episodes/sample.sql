{# Some of a file's records, chosen by their ids alone, so that another file with the same contracts gives the same ones. #}
{% import "exposure/keys.sql" as k with context %}
COPY (
    {# Chosen first, so that no other row is parsed. #}
    WITH chosen AS MATERIALIZED (FROM checked WHERE hash(id::VARCHAR) % 1000000 < {{ per_million }})
    SELECT row, hash(id::VARCHAR) AS id_hash, hash(sex, birth_date, entry_date) AS life_hash,
           greatest(entry_date{% if "observed_from" in columns %}, observed_from{% endif %}) AS since,
           least(exit_date, {{ as_of }}::DATE + 1) AS until
           {% for name in sample_keys %}, {{ k.key(name, "") }} AS {{ ("key " ~ name)|name }}{% endfor %}
    FROM chosen WHERE id IS NOT NULL AND problem IS NULL
) TO {{ path }} (FORMAT parquet);
