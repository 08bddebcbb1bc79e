CREATE OR REPLACE TABLE {{ table|name }} (file VARCHAR, row BIGINT, reason VARCHAR, content VARCHAR);
{% if paths %}
INSERT INTO {{ table|name }}
SELECT {{ files }}[file_index::BIGINT + 1] AS file, row, reason, content FROM read_parquet({{ paths|path }}, hive_partitioning = false) ORDER BY ALL;
{% endif %}
{% if further %}
INSERT INTO {{ table|name }}
SELECT file, row, reason, content FROM read_parquet({{ further|path }}, union_by_name = true, hive_partitioning = false) ORDER BY ALL;
{% endif %}
