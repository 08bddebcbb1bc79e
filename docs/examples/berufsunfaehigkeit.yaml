# A German insurer's disability table, from its year-end extracts, exits and claims as they are. To try it:
#   tafelwerk run dav2021
#   tafelwerk simulate --kind snapshots --format german --companies 1 --from 2019-01-01 --to 2023-12-31
#     --mortality dav2021/active_mortality --incidence dav2021/incidence --reactivation dav2021/reactivation
#     --disabled-mortality dav2021/disabled_mortality --declined 0.25 --months-to-decide 6 --out daten
format: 1
name: berufsunfaehigkeit
title: Invalidisierung im eigenen Bestand
language: de
sources:
  bestand:
    kind: snapshots
    data: simulated           # Remove this line for your own files.
    path: daten/year_ends
    exits: daten/exits
    claims: {path: daten/claims, open: estimated}
    events: [disability, death]
    window: {from: 2019-01-01, to: 2023-12-31}
  dav2021: {kind: study, study: dav2021, table: incidence}
tables:
  invalidisierung:
    experience: {source: bestand, event: disability, ages: [20, 62]}
    start_from: dav2021
    second_order:
      - position: {method: smooth, reason: Für eine eigene Ausgleichung sind es zu wenige Fälle}
    loading:
      direction: up
      fluctuation: {portfolio: 200000, estimation: true}
      margins: [{name: Änderung, rate: 0.25}, {name: Irrtum, rate: 0.10}]
      total_decimals: 2
    decimals: 6
