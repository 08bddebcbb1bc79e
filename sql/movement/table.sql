{# The lines come as JSON, which keeps the columns' types where there are no lines or no amounts. #}
CREATE OR REPLACE TABLE {{ table|name }} AS
SELECT unnest(from_json(?, '[{"company": "VARCHAR", "pool": "VARCHAR", "year": "INTEGER", "item": "VARCHAR",
                              "count": "BIGINT", "amount": "DOUBLE", "contracts": "BIGINT"}]'), recursive := true);
