{# Whole numbers that lie close together are ticked off in one bit each, at a fifth of the cost of hashing them. #}
SELECT bit_count(bitstring_agg(id::BIGINT, {{ lowest }}::BIGINT, {{ highest }}::BIGINT)) = count(id) AS differ FROM parsed;
