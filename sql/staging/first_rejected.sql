SELECT * FROM {{ table|name }} LIMIT {{ examples }};
