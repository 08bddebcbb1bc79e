{# The file below its header, as columns c0, c1, ... `surplus` catches a field too many. #}
{# A table keeps the order of the file, so its rows are numbered as they stand. #}
CREATE OR REPLACE TEMP {% if is_held %}TABLE{% else %}VIEW{% endif %} grid AS
{% if grid.delimiter is none %}
SELECT *, NULL::VARCHAR AS surplus FROM read_parquet({{ grid.path|path }}, hive_partitioning = false)
    AS file({% for column in columns %}{{ column|name }}{% if not loop.last %}, {% endif %}{% endfor %})
{% else %}
SELECT * EXCLUDE (surplus_1, surplus_2, surplus_3), coalesce(surplus_1, surplus_2, surplus_3) AS surplus
FROM read_csv({{ grid.path|path }}, auto_detect = false, header = false, skip = {{ grid.layout.rows_above_data }},
    delim = {{ grid.delimiter }}, quote = '"', escape = '"', null_padding = true, strict_mode = false,
    compression = 'none', hive_partitioning = false, buffer_size = 4000000, max_line_size = 1000000,
    columns = { {% for column in columns %}{{ column }}: 'VARCHAR', {% endfor %}
                'surplus_1': 'VARCHAR', 'surplus_2': 'VARCHAR', 'surplus_3': 'VARCHAR' })
{% endif %};
