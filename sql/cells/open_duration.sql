SELECT min(duration) AS open FROM {{ table|name }} WHERE duration_open;
