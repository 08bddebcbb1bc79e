{# The cells of all companies in one table, with each history of an open claim at its weight, and the count of the rows
   behind them. `file` is the company for the cells, and the file for the count. Gives the rows outside the window. #}
{% set keys %}COLUMNS(lambda name: name NOT IN {{ measures + ["if open", "counts by", "weight", "row_count"] }}){% endset %}
CREATE OR REPLACE TEMP VIEW weighted AS
SELECT {{ labels }}[file_index::BIGINT + 1] AS file, *,
       CASE "if open" WHEN 'accepted' THEN {{ share }}::DOUBLE WHEN 'declined' THEN 1 - {{ share }}::DOUBLE ELSE 1 END AS weight
FROM read_parquet({{ cells_files|path }}, hive_partitioning = false);

CREATE OR REPLACE TABLE {{ table|name }} AS
SELECT {{ keys }}, 0::BIGINT AS row_count
       {% for measure in measures %}
       , sum(CASE WHEN "counts by" = {{ "count" if measure.endswith("_amount") else "amount" }} THEN 0
                  WHEN weight = 1 THEN {{ measure|name }}
                  ELSE ({{ measure|name }}::DOUBLE * weight)::DECIMAL(30, 12) END)::DECIMAL(30, 12) AS {{ measure|name }}
       {% endfor %}
FROM weighted WHERE weight > 0 {% if "events_amount" not in measures %}AND "counts by" <> 'amount'{% endif %} GROUP BY ALL
UNION ALL BY NAME
SELECT * EXCLUDE (is_inside, row_count), sum(row_count)::BIGINT AS row_count
FROM read_parquet({{ rows_files|path }}, hive_partitioning = false) WHERE is_inside GROUP BY ALL;

SELECT file, sum(row_count)::BIGINT FROM read_parquet({{ rows_files|path }}, hive_partitioning = false) WHERE NOT is_inside GROUP BY file;
