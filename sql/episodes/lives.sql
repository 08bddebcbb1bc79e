{# What no life can do. Such contracts leave `covers`. #}
{% import "episodes/parts.sql" as p with context %}
INSERT INTO bad_contracts
SELECT contract, {{ p.the_contract() }} || arg_min(cause, (rank, cause)) FROM (
    SELECT contract, 1 AS rank, ' is born ' || birth_date || ', so about ' || {{ max_age }} || ' or older while observed; correct that' AS cause
    FROM covers WHERE birth_date <= {{ last }} - {{ max_age * 365 }} AND least(exit_date, {{ last }}) - birth_date >= {{ max_age * 365 }}
    {% if by_persons %}
    UNION ALL
    SELECT contract, 2, ' is of a person with two sexes or births (' || one || ' and ' || other || '); correct one'
    FROM covers JOIN (
        SELECT person, arg_min({{ p.place() }}, (sex, birth_date, file, row)) AS one, arg_max({{ p.place() }}, (sex, birth_date, file, row)) AS other
        FROM covers SEMI JOIN (SELECT person FROM covers GROUP BY person HAVING min(sex) < max(sex) OR min(birth_date) < max(birth_date)) USING (person)
        GROUP BY person
    ) USING (person)
    UNION ALL
    SELECT contract, 3, ' goes on after its person has died on ' || died || ' (the contract in ' || place || '); give it that exit too'
    FROM covers JOIN (
        SELECT person, min(exit_date) AS died, arg_min({{ p.place() }}, (exit_date, file, row)) AS place
        FROM covers WHERE {{ p.is_one_of("exit_reason", codes.death) }} AND exit_date <= observed_until GROUP BY person
    ) USING (person)
    WHERE booked_on IS NOT NULL AND coalesce(booked_until, {{ p.never() }}) > died AND died <= observed_until
    {% endif %}
) GROUP BY contract;
DELETE FROM covers WHERE contract IN (SELECT contract FROM bad_contracts);
