CREATE OR REPLACE TABLE {{ table|name }} (file VARCHAR, row BIGINT, reason VARCHAR, content VARCHAR);
{% if paths %}
INSERT INTO {{ table|name }}
SELECT {{ files }}[file_index::BIGINT + 1] AS file, row, reason, content FROM read_parquet({{ paths|path }}, hive_partitioning = false) ORDER BY ALL;
{% endif %}
