{# Each row is parsed once. Only those with a problem keep their text. #}
CREATE OR REPLACE TEMP TABLE judged AS SELECT * REPLACE (CASE WHEN problem IS NOT NULL THEN cells END AS cells) FROM {{ relation|name }};
