{# The accepted and open claims, each with the cover that holds its day. It `stops` at its own end, or at the
   contract's if that comes first. An exit for disability is the claim itself, and does not stop it. #}
{% import "episodes/parts.sql" as p with context %}
CREATE OR REPLACE TEMP TABLE placed_claims AS
WITH own_covers AS (
    FROM covers SEMI JOIN claim_rows USING (contract) WHERE booked_on IS NOT NULL
), joined AS (
    SELECT claim.*, cover.* EXCLUDE (contract, file, row, report_date), cover.file AS cover_file, cover.row AS cover_row
    FROM claim_rows AS claim LEFT JOIN own_covers AS cover
        ON cover.contract = claim.contract AND event_date BETWEEN holds_from AND holds_until
        {# The day of an exit is the first without cover, unless the exit is what is claimed for, or follows it. #}
        AND NOT (is_exit AND event_date = exit_date AND NOT {{ p.is_one_of("exit_reason", codes.death + codes.disability) }})
    WHERE status <> {{ declined }} AND event_date <= {{ last_known }}
    QUALIFY row_number() OVER (PARTITION BY claim.file, claim.row ORDER BY booked_on, cover.file, cover.row) = 1
), ends AS (
    SELECT joined.file, joined.row,
           min({'day': cover.exit_date, 'reason': cover.exit_reason}) FILTER (cover.is_exit AND cover.booked_on >= joined.booked_on AND cover.exit_date >= event_date) AS exit,
           bool_or({{ p.is_one_of("cover_reason", codes.death) }} AND cover.exit_date < event_date) AS is_after_death
    FROM joined JOIN (SELECT *, exit_reason AS cover_reason FROM own_covers) AS cover USING (contract) GROUP BY ALL
)
SELECT joined.*, is_after_death, ends.row IS NOT NULL AS has_contract, exit.day AS contract_ends,
       CASE WHEN NOT coalesce(exit.reason IN {{ codes.disability }}, false) THEN exit.day END AS cut_off,
       least(end_date, cut_off) AS stops,
       CASE WHEN end_date = cut_off AND exit.reason IN {{ codes.death }} AND end_reason NOT IN {{ codes.reactivation }} THEN exit.reason
            WHEN end_date = cut_off THEN coalesce(end_reason, exit.reason) WHEN stops = end_date THEN end_reason
            WHEN stops = cut_off THEN exit.reason END AS stops_for,
       {{ p.is_one_of("stops_for", codes.reactivation) }} AS is_reactivated
FROM joined LEFT JOIN ends USING (file, row);

{# A claim that was over before the observation needs no contract. #}
DELETE FROM placed_claims WHERE NOT has_contract AND contract NOT IN (SELECT contract FROM bad_contracts) AND (
    end_date < {{ first }}{% if days %} OR contract IN (SELECT contract FROM exits WHERE exit_date <= {{ days[0] }}){% endif %});

INSERT INTO bad_rows
SELECT file, row, CASE
    WHEN NOT has_contract THEN 'no contract has ' || {{ p.the_contract() }} || '; correct the id, or add the contract'
    WHEN is_after_death THEN 'the claim of ' || event_date || ' lies after the death of ' || {{ p.the_contract() }} || '; correct one of the dates'
    ELSE 'the claim of ' || event_date || ' lies outside the cover of ' || {{ p.the_contract() }} || '; correct its date, or decline it' END
FROM placed_claims ANTI JOIN bad_contracts USING (contract) WHERE cover_row IS NULL;

INSERT INTO bad_rows
SELECT file, row, 'the claim of ' || {{ p.the_contract() }} || ' ends on ' || end_date
                  || ' without a reason, while the contract goes on; give one, such as reactivation or expiry'
FROM placed_claims
WHERE cover_row IS NOT NULL AND stops = end_date AND stops_for IS NULL AND end_date IS DISTINCT FROM contract_ends
      AND end_date <= {{ last }};

{# An export of a claim's history has a row for each status that it has had. #}
INSERT INTO bad_rows
SELECT file, row, 'the claim of ' || {{ p.the_contract() }} || ' of ' || event_date
                  || ' is also listed as declined; keep only the row with its latest status'
FROM placed_claims SEMI JOIN (FROM claim_rows WHERE status = {{ declined }}) USING (contract, event_date)
WHERE cover_row IS NOT NULL;

INSERT INTO bad_rows
WITH compared AS (
    SELECT *, max(CASE WHEN status = {{ accepted }} THEN {
               'until': if(stops IS NULL OR {{ p.is_one_of("stops_for", codes.death) }}, {{ p.never() }}, stops), 'since': event_date,
               'is_death': {{ p.is_one_of("stops_for", codes.death) }} AND stops IS NOT NULL, 'stops': stops, 'file': file, 'row': row} END) OVER earlier AS other
    FROM placed_claims WHERE cover_row IS NOT NULL
    WINDOW earlier AS (PARTITION BY contract ORDER BY event_date, status, file, row ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)
)
SELECT file, row, 'the claim of ' || {{ p.the_contract() }} || if(other.is_death AND other.stops < event_date, ' lies after the death in ', ' overlaps the one in ')
                  || {{ p.place(table="other") }} || '; remove one, or correct the dates'
FROM compared WHERE other.until > event_date OR other.since = event_date;

CREATE OR REPLACE TEMP TABLE claims AS
FROM placed_claims ANTI JOIN bad_rows USING (file, row) WHERE cover_row IS NOT NULL;
