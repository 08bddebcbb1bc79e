SELECT value FROM distinct_values WHERE field = {{ column }} LIMIT {{ limit }};
