{# All files of a source in one table. A file that names no company or pool stands for one by its name and folder. #}
CREATE OR REPLACE {% if as_view %}VIEW{% else %}TABLE{% endif %} {{ table|name }} AS
SELECT {{ files }}[file_index::BIGINT + 1] AS file,
       {% if is_pool %}{% for column, fallbacks in (("company", companies), ("pool", pools)) %}
       coalesce({% if column in columns %}{{ column|name }}, {% endif %}{{ fallbacks }}[file_index::BIGINT + 1]) AS {{ column|name }},
       {% endfor %}{% endif %}
       COLUMNS(lambda name: name NOT IN {{ ["company", "pool"] if is_pool else [""] }})
FROM read_parquet({{ paths|path }}, union_by_name = true, hive_partitioning = false);
