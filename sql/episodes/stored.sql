{# A company's episodes, bucket after bucket. Gives how many events lack the report date that they need. #}
CREATE OR REPLACE TEMP VIEW episodes AS
SELECT *, NULL::VARCHAR AS problem FROM read_parquet({{ paths|path }}, hive_partitioning = false);
SELECT count(*) AS events, min(exit_date) AS day FROM episodes
WHERE {% if reported %}exit_reason IN {{ reported }}{% else %}false{% endif %} AND exit_date BETWEEN {{ first }} AND least({{ last }}, observed_until)
      AND NOT coalesce(report_date >= exit_date, false);
