{# What each extract's own rows say is in force, and the rows in which that rightly differs from the covers. #}
WITH in_force AS (
    FROM listed WHERE entry_date <= as_of
), counted AS (
    SELECT as_of AS day, 'listed' AS item, 1 AS sign, amount FROM in_force
    UNION ALL
    SELECT as_of, 'rejected', 1, amount FROM in_force SEMI JOIN unusable USING (file, row)
    UNION ALL
    SELECT as_of, 'timing', 1, amount FROM listed_after_exit ANTI JOIN unusable USING (file, row) WHERE entry_date <= as_of
    UNION ALL
    SELECT day, 'timing', -1, amount FROM absences JOIN covers USING (contract)
    WHERE is_excused AND booked_on <= day AND coalesce(day < booked_until, true)
)
SELECT day, item, sum(sign)::BIGINT AS count, coalesce(sum(sign * amount), 0) AS amount, count(*) AS contracts FROM counted GROUP BY ALL;
