{# What is rejected: single rows, and contracts with all their rows. #}
CREATE OR REPLACE TEMP TABLE bad_rows (file SMALLINT, row BIGINT, reason VARCHAR);
CREATE OR REPLACE TEMP TABLE bad_contracts (contract VARCHAR, reason VARCHAR);
