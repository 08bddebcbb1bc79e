{# The exits or claims of one file whose company has no contracts. #}
COPY (
    SELECT {{ file }} AS file, row,
           if("of company" IS NULL, 'the company is empty',
              'no company ''' || "of company" || ''' has contracts here; correct the name, or add its files') AS reason,
           concat_ws(' | ', contract, "of company") AS content, "of company" AS "key company"
    FROM read_parquet({{ rows_file|path }}, hive_partitioning = false)
    WHERE NOT unreadable AND NOT list_contains(list_transform({{ companies }}::VARCHAR[], lambda name: lower(name)), lower(coalesce("of company", '')))
) TO {{ path }} (FORMAT parquet);
