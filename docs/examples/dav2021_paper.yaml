format: 1
name: dav2021_paper
title: The derivation of DAV 2021 I on a SIMULATED pool
description: >-
  All four decrements from company deliveries, step by step as in the DAV's paper. The deliveries are simulated from
  the official second order, so the results show the method and are no table to price or reserve with.

# The paper's own steps need a pool of the paper's size. On a tenth of it the check `tail_supported` stops them;
# the bundled study dav2021_pool is the template for such a pool.
# For a real pool: delete `simulation` and the four `true_` sources, and give `policies` and `claims` your own paths.
simulation:
  seed: 2021
  policies: 15600000
  claims_multiple: 1
  companies: 6
  formats: [parquet, german, csv]
  window: &window {from: 2011-01-01, to: 2015-12-31}
  male_share: 0.639
  truth:
    incidence: true_incidence
    mortality: true_active_mortality
    reactivation: true_reactivation
    disabled_mortality: true_disabled_mortality
  selection: [0.6, 0.7, 0.8, 0.85]
  reporting: [0.50, 0.25, 0.11, 0.07, 0.04, 0.02, 0.01]
  reported_until: 2018-12-31
  characteristics:          # Illustrative levels of incidence. Waiver-only cover aside, they average 1.
    tariff: {BUZ: {share: 0.6}, SBU: {share: 0.2}, BUZB: {share: 0.2, level: 0.6}}
    surcharge: {none: {share: 0.9, level: 0.95}, medical: {share: 0.1, level: 1.45}}
    occupation:
      "60": {share: 0.25, level: 0.5}
      "78": {share: 0.25, level: 0.75}
      "67": {share: 0.20, level: 1.0}
      "31": {share: 0.15, level: 1.25}
      "25": {share: 0.10, level: 1.7}
      "48": {share: 0.05, level: 2.6}

sources:
  true_incidence: {kind: study, study: dav2021, table: incidence}
  true_active_mortality: {kind: study, study: dav2021, table: active_mortality}
  true_reactivation: {kind: study, study: dav2021, table: reactivation}
  true_disabled_mortality: {kind: study, study: dav2021, table: disabled_mortality}

  policies:                 # One row for each policy
    kind: records
    data: simulated
    path: $simulation/policies
    window: *window         # or one that rolls on with the release year: {years: 5, lag: 3}
    events: [disability, death]
    other_exits: [lapse, expiry]
  claims:                   # One row for each claim; it enters on the day of disablement
    kind: records
    data: simulated
    path: $simulation/claims
    window: *window
    events: [reactivation, death]
    other_exits: [expiry]
    filters:
      - &with_annuity {column: tariff, exclude: BUZB, reason: Cover that only waives the premium is claimed less often}
  dav2008t: {kind: study, study: dav2008t, table: mortality}

checks: {earliest_entry_age: 15, empty_deliveries: 0, delivery_spread: 2}

tables:
  incidence:
    title: Incidence
    experience:
      source: policies
      event: disability
      ages: [19, 57]
      filters:
        - *with_annuity
        - {column: duration, range: [5, null], reason: Underwriting lowers the first four policy years}
    second_order:
      - whittaker_henderson: {order: 4, smoothing: 1}
      - gompertz: {degree: 2, support: {male: [19, 25], female: [20, 26]}, ages: [15, 19]}
      - gompertz:
          degree: 2
          support: {male: [51, 57], female: [47, 57]}
          ages: [58, 70]
          reason: Near the end of cover claims fall for reasons that are not biometric
      - late_claims: {ages: [15, 70], reported_until: 2018, reason: Chain ladder on the report dates}
      - close: {age: 71}
    loading:
      direction: up
      fluctuation: &actives {portfolio: 200000, male_share: 0.639, ages: [15, 70]}
      margins: [{name: change, rate: 0.25}, {name: error, rate: 0.10}]
      total_decimals: 2
    decimals: 6
    competes_with: active_mortality
    checks: {tail_error: 1}     # Even this pool determines the youngest ages only roughly.

  active_mortality:
    title: Mortality of active lives
    experience: {source: policies, event: death, ages: [15, 59], filters: [*with_annuity]}
    start_from: dav2008t
    second_order:
      - trim: {ages: [15, 70]}
      - calibrate: {ages: [15, 59], per: sex, decimals: 3, reason: The pool runs parallel to DAV 2008 T}
      - close: {age: 71}
    loading:
      direction: down
      fluctuation: *actives
      margins: &deductions [{name: change, rate: 0.10}, {name: error, rate: 0.05}]
      total_decimals: 2
    decimals: 6

  reactivation:
    title: Reactivation, ultimate from duration 10
    experience:
      source: claims
      event: reactivation
      durations: 10
      ages: &graduated_ages {1-2: [19, 59], 3: [20, 59], 4+: [29, 59]}
    second_order:
      - whittaker_henderson: {order: 2, smoothing: &reactivation_smoothing {male: 0.1, female: 0.5}, ages: *graduated_ages}
      - gompertz: {support: {1-2: [19, 25], 3: [20, 26], 4+: [29, 35]}, ages: {1-2: [15, 18], 3: [15, 19], 4+: [15, 28]}}
      - gompertz: &reactivation_old_ages {support: [54, 59], ages: [60, 70]}
      - trim: {entry_age: 15}
      - order_durations:
          descending: [1, 2]
          method: convex
          weights: exposure
          ages: {male: [15, 70], female: [60, 70]}
          reason: Both durations have enough data. For younger women the second year rightly lies higher
      - order_durations: {descending: &later [2, 3, 4, 5, 6, 7, 8, 9, 10], method: minimum}
      - close: {age: 71, rate: 0}
    loading: &reactivation_loading
      direction: down
      fluctuation: &disabled {portfolio: 3000, male_share: 0.639, ages: [15, 70]}
      margins: *deductions
      further: [{name: simplified formula, rate: 0.02}]
      total_decimals: 2
    decimals: 6
    checks: {jump: 0.5}     # Late durations rest on a handful of reactivations at 59, where the tail joins.
    duration_order: {descending: *later}
    competes_with: disabled_mortality

  reactivation_from_6:
    title: Reactivation of durations 6 and later, pooled and lowered
    experience:
      source: claims
      event: reactivation
      ages: [29, 59]
      filters: [{column: duration, range: [6, null]}]
    second_order:
      - whittaker_henderson: {order: 2, smoothing: *reactivation_smoothing}
      - gompertz: {support: [29, 35], ages: [20, 28]}
      - gompertz: *reactivation_old_ages
      - age_factor: {points: [[20, 0.35], [30, 0.90]], reason: Pooling overstates the reactivation of long claims}
      - close: {age: 71, rate: 0}
    decimals: 6

  reactivation_6plus:
    title: Reactivation, ultimate from duration 6
    start_from: reactivation
    second_order:
      - ultimate: {starts: 6, with: reactivation_from_6}
    loading: *reactivation_loading
    decimals: 6

  disabled_mortality:
    title: Mortality of disabled lives
    experience: {source: claims, event: death, durations: 6, ages: [30, 60]}
    second_order:
      - whittaker_henderson: {order: 2, smoothing: 5}
      - gompertz: {support: {male: [55, 60], female: [50, 60]}, ages: [61, 70]}
      - continue: {sex: male, like: 30, ages: [15, 29], reason: Too few young claims to give a slope}
      - continue: {sex: female, crude: [15, 29], crude_durations: {1: 1, 2: 2, 3: 3, 4+: [4, 6]}, ages: [15, 27]}
      - blend: {sex: female, between: [27, 32]}
      - trim: {entry_age: 15}
      - order_durations: {descending: [5, 6], method: convex, ages: [58, 70]}
      - calibrate: {ages: [15, 70], per: table, reason: Bring A/E over all ages back to 100 %}
      - close: {age: 71}
    loading:
      direction: down
      fluctuation: *disabled
      margins: *deductions
      total_decimals: 2
    decimals: 6
