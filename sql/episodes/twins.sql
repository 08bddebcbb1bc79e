{# The sampled records that another file has too, on the same days. Companies that merely number their contracts alike
   share many ids and few lives, so two files count only where most of their common ids are the same life. #}
CREATE OR REPLACE TABLE {{ table|name }} AS
WITH sampled AS (
    SELECT {{ files }}[file_index::BIGINT + 1] AS file, {{ groups }}[file_index::BIGINT + 1] AS company_group,
           row, id_hash, life_hash, greatest(since, {{ first }}) AS since, least(until, {{ last }} + 1) AS until
           {% for name in keys %}{% set key = "key " ~ name %},
           coalesce({{ key|name if key in columns else none }}{% if name in owners %}, {{ owners[name] }}[file_index::BIGINT + 1]{% endif %}) AS {{ key|name }}
           {% endfor %}
    FROM read_parquet({{ paths|path }}, union_by_name = true, hive_partitioning = false)
), pairs AS (
    SELECT one.file, one.row, other.file AS other_file, other.row AS other_row, id_hash,
           greatest(one.since, other.since) AS since, least(one.until, other.until) AS until
           {% for name in keys %}, one.{{ ("key " ~ name)|name }}, other.{{ ("key " ~ name)|name }} AS {{ ("other key " ~ name)|name }}{% endfor %}
    FROM sampled AS one JOIN sampled AS other USING (id_hash, life_hash)
    WHERE one.file < other.file AND one.company_group <> other.company_group AND greatest(one.since, other.since) < least(one.until, other.until)
), suspects AS (
    SELECT file, other_file, count(DISTINCT id_hash) AS same_lives FROM pairs GROUP BY ALL
), common AS (
    SELECT suspects.file, other_file, count(DISTINCT one.id_hash) AS same_ids
    FROM suspects JOIN sampled AS one USING (file) JOIN sampled AS other ON other.file = other_file AND other.id_hash = one.id_hash
    WHERE greatest(one.since, other.since) < least(one.until, other.until) GROUP BY ALL
)
SELECT pairs.* EXCLUDE (id_hash) FROM pairs JOIN suspects USING (file, other_file) JOIN common USING (file, other_file)
WHERE 2 * same_lives >= same_ids;
