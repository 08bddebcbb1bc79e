SELECT value, row_count FROM distinct_values WHERE field = {{ column }} LIMIT {{ limit }};
