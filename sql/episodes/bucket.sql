{# The rows of some contracts: few enough to be sorted in memory. #}
CREATE OR REPLACE TEMP TABLE rows AS
SELECT * EXCLUDE (slot) REPLACE (coalesce(contract, ' ' || file || ' ' || row) AS contract)
FROM all_rows WHERE slot BETWEEN {{ first_slot }} AND {{ last_slot }};
CREATE OR REPLACE TEMP TABLE claim_rows AS
SELECT * EXCLUDE (slot) FROM all_claims WHERE slot BETWEEN {{ first_slot }} AND {{ last_slot }} AND NOT unreadable;
