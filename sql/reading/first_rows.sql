SELECT * EXCLUDE (cells, nothing_fits) FROM parsed WHERE problem IS DISTINCT FROM 'empty' LIMIT 5;
