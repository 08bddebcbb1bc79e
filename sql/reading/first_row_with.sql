SELECT row FROM (SELECT row_number() OVER () + {{ offset }} AS row, {{ column|name }}::VARCHAR AS value FROM grid)
WHERE value = {{ value }} LIMIT 1;
