SELECT * FROM {{ table|name }} LIMIT 5;
