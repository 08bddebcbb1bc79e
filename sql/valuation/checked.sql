{# `parsed` with the problems that lie between a contract's fields. An end age that is null means lifelong. #}
CREATE OR REPLACE TEMP VIEW checked WITH (DEFER_BINDING) AS
SELECT * REPLACE (
    {% for age in ("end_age", "benefit_end_age", "premium_end_age") %}nullif({{ age|name }}, {{ lifelong }}) AS {{ age|name }}, {% endfor %}
    coalesce(problem, CASE
    WHEN id IS NULL THEN 'the contract has no id'
    WHEN NOT (elapsed BETWEEN 0 AND {{ lifelong }} - entry_age) THEN 'elapsed is ' || elapsed || '; give the years since entry'
    WHEN NOT (benefit BETWEEN 0 AND 1e15 AND coalesce(premium, 0) BETWEEN 0 AND 1e15 AND coalesce(surrender_value, 0) BETWEEN 0 AND 1e15)
        THEN 'benefit, premium and surrender value must lie between 0 and 10^15'
    WHEN greatest(abs(previous_interest), abs(maximum_interest_at_issue)) >= 0.2 THEN 'write an interest rate as 0.0275 or 2.75 %'
    WHEN coalesce(end_age, {{ lifelong }}) = {{ lifelong }} AND product NOT IN ('term', 'care') THEN 'only term and care can be lifelong; give an end age'
    WHEN end_age < entry_age OR (end_age = entry_age AND product <> 'deferred_annuity')
        THEN 'the end age (' || end_age || ') is not above the entry age (' || entry_age || ')'
    WHEN benefit_end_age <> coalesce(end_age, {{ lifelong }}) AND product IN ('term', 'endowment') THEN 'a benefit end age goes with an annuity'
    WHEN benefit_end_age = {{ lifelong }} AND product = 'disability' THEN 'a disability annuity cannot be lifelong'
    WHEN benefit_end_age < coalesce(end_age, {{ lifelong }}) THEN 'the benefit ends before the end age'
    WHEN premium_end_age NOT BETWEEN entry_age AND coalesce(end_age, {{ lifelong }}) THEN 'the premium end age is not between entry and end age'
    WHEN claim_duration <> claim_months // 12 + 1
        THEN claim_months || ' months in claim are not in claim year ' || claim_duration
    WHEN claim_months > 12 * elapsed + 0.5 THEN 'the claim (' || claim_months || ' months) began before entry'
    WHEN claim_duration IS NOT NULL AND product NOT IN ('disability', 'care') THEN 'only disability and care have a claim duration'
    WHEN care_level IS NOT NULL AND product <> 'care' THEN 'only care has a care level'
    WHEN product = 'care' AND (care_level IS NULL) <> (claim_duration IS NULL) THEN 'a care claim needs both care_level and claim_duration or claim_months'
    WHEN claim_duration - 1 > elapsed THEN 'the claim (year ' || claim_duration || ') began before entry'
    WHEN entry_age + elapsed > CASE WHEN product = 'deferred_annuity' OR care_level IS NOT NULL THEN benefit_end_age
                                    WHEN claim_duration IS NOT NULL THEN coalesce(benefit_end_age, end_age) ELSE end_age END
        THEN 'the contract has ended: it is at age ' || (entry_age + elapsed)
    END) AS problem)
FROM (
    SELECT * REPLACE (coalesce(claim_duration, claim_months // 12 + 1) AS claim_duration)
    FROM (SELECT *{% for column, type in absent.items() %}, NULL::{{ type|name }} AS {{ column|name }}{% endfor %} FROM parsed)
);
