format: 1
name: dav2021_pool
title: The derivation of DAV 2021 I on a SIMULATED pool
description: >-
  All four decrements from company deliveries, after the DAV's paper but for a pool of a tenth of its size. Where
  that is too thin, at the youngest ages and above 57, incidence and reactivation borrow the official shape: those
  cells are inputs. The deliveries are simulated from the official second order, so the results show the method and are no table to
  price or reserve with.

# The paper's own steps, for a pool of its size, are in docs/examples/dav2021_paper.yaml.
# For a real pool: delete `simulation` and the four `true_` sources, and give the records your own paths.
simulation:
  seed: 2021
  policies: 1500000         # The paper's pool corresponds to 15,600,000 ...
  claims_multiple: 9        # ... and 1 here.
  companies: 6
  formats: [parquet, german, csv]
  window: &window {from: 2011-01-01, to: 2015-12-31}
  male_share: 0.639
  truth:
    incidence: true_incidence
    mortality: true_active_mortality
    reactivation: true_reactivation
    disabled_mortality: true_disabled_mortality
  end_ages: [60, 63, 65, 67]
  selection: [0.6, 0.7, 0.8, 0.85]
  before_expiry: [0.5, 0.75]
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
    last_duration: 10       # Nothing below tells later policy years apart, and this halves the cells
    maps:
      occupation_group: {from: occupation, path: occupations.csv}
  by_cover:                 # The same files by end age and annuity, as each further characteristic multiplies the cells
    kind: records
    data: simulated
    path: $simulation/policies
    window: *window
    events: disability
    other_exits: [lapse, expiry, death]
    last_duration: 5
    bands:
      annuity: {from: amount, edges: [5000, 15000]}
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
  official_incidence: {kind: study, study: dav2021, table: incidence}
  official_reactivation: {kind: study, study: dav2021, table: reactivation}

  in_force: {kind: contracts, data: simulated, path: contracts.csv}
  old_incidence: {kind: study, study: dav1997, table: incidence}
  old_active_mortality: {kind: study, study: dav1997, table: active_mortality}
  old_reactivation: {kind: study, study: dav1997, table: reactivation}
  old_disabled_mortality: {kind: study, study: dav1997, table: disabled_mortality}

refresh: {cron: "0 6 1 3 *", timezone: Europe/Berlin, paused: true}

checks: {earliest_entry_age: 15, empty_deliveries: 0, delivery_spread: 2, tail_error: 0.5}

tables:
  incidence:
    title: Incidence
    experience:
      source: policies
      event: disability
      ages: [19, 57]
      filters:
        - *with_annuity
        - &after_selection {column: duration, range: [5, null], reason: Underwriting lowers the first four policy years}
    second_order:
      - whittaker_henderson: {smoothing: auto}
      - splice:
          with: official_incidence
          below: 25
          above: 57
          match: 5
          reason: The young have few claims, and near the end of cover claims fall for reasons that are not biometric
      - late_claims: {ages: [15, 70], reported_until: 2018, reason: Chain ladder on the report dates}
      - close: {age: 71}
    loading:
      direction: up
      fluctuation: &actives {portfolio: 200000, male_share: 0.639, ages: [15, 70]}
      margins: [{name: change, rate: 0.25}, {name: error, rate: 0.10}]
      total_decimals: 2
    decimals: 6
    competes_with: active_mortality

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
      ages: {1-2: [19, 59], 3: [20, 59], 4+: [29, 59]}
    second_order:
      - whittaker_henderson: {smoothing: auto, across: duration}
      - splice:
          with: official_reactivation
          below: {1-2: 19, 3: 20, 4+: 29}
          above: 59
          match: 1
          reason: Reactivation falls ever faster after 59, which no line through the ages before would show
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
    duration_order: {descending: *later}
    competes_with: disabled_mortality

  reactivation_from_6:
    title: Reactivation of durations 6 and later, pooled
    experience:
      source: claims
      event: reactivation
      ages: [29, 59]
      filters: [{column: duration, range: [6, null]}]
    second_order:
      - whittaker_henderson: {smoothing: auto}
    decimals: 6

  reactivation_6plus:
    title: Reactivation, ultimate from duration 6
    start_from: reactivation
    second_order:
      - ultimate: {starts: 6, with: reactivation_from_6}
      - splice: {duration: 6, with: reactivation, below: 29, above: 59, match: 1}
      - close: {age: 71, rate: 0}
      - match_annuities:
          like: reactivation
          mortality: disabled_mortality
          knots: [20, 30]
          entry_ages: [15, 20, 25, 30, 35, 40, 45, 50, 55]
          end_age: 67
          interest: 0.009
          male_share: 0.6
          reason: Pooling overstates the reactivation of long claims
    loading: *reactivation_loading
    decimals: 6

  disabled_mortality:
    title: Mortality of disabled lives
    experience: {source: claims, event: death, durations: 6, ages: [30, 60]}
    second_order:
      - whittaker_henderson: {smoothing: auto, across: duration}
      - gompertz: {support: [50, 60], ages: [61, 70]}
      - continue: {like: 30, ages: [15, 29], reason: Too few young claims to give a slope}
      - trim: {entry_age: 15}
      - order_durations: {descending: [5, 6], method: convex, ages: [58, 70]}
      - calibrate: {ages: [15, 70], per: table, or_lower_in: 6, reason: Neither all claims nor the long ones may die less than expected}
      - close: {age: 71}
    loading:
      direction: down
      fluctuation: *disabled
      margins: *deductions
      total_decimals: 2
    decimals: 6

  disabled_mortality_from_men:
    title: Mortality of disabled women as a factor of men's, as in DAV 1997 TI
    start_from: disabled_mortality
    second_order: [derive_sex: {sex: female, from: male, factor: estimated, decimals: 2}]
    decimals: 6

analyses:
  selection:
    kind: actual_to_expected
    title: How long underwriting lowers incidence
    experience: &disablements {source: policies, event: disability, ages: [19, 57], filters: [*with_annuity]}
    by: duration
  tariffs:
    kind: actual_to_expected
    title: Incidence by tariff
    experience: {<<: *disablements, filters: [*after_selection]}
    by: tariff
    against: incidence
  years: &by_characteristic
    kind: actual_to_expected
    title: Incidence by calendar year
    experience: {<<: *disablements, filters: [*with_annuity, *after_selection]}
    by: year
    against: incidence
  annuities:
    <<: *by_characteristic
    title: Incidence by annuity
    experience: {source: by_cover, ages: [19, 57], filters: [*with_annuity, *after_selection]}
    by: annuity
    amounts: true
  occupations: {<<: *by_characteristic, title: Incidence by occupation and sex, by: [occupation_group, sex]}
  companies: {<<: *by_characteristic, title: The spread between companies, by: company}
  expiry:
    <<: *by_characteristic
    title: Incidence by the years to expiry, which is why the graduation ends at 57
    experience: {source: by_cover, ages: [50, 66], filters: [*with_annuity, *after_selection]}
    by: years_to_expiry
    last_duration: 5
  periods:
    kind: ratios
    title: Incidence of 2014-15 over that of 2011-12
    reason: The pool has no trend. The later years lie lower because some of their claims are not reported yet
    experience: {<<: *disablements, filters: [*with_annuity, *after_selection, {column: year, range: [2014, 2015]}]}
    over: {<<: *disablements, filters: [*with_annuity, *after_selection, {column: year, range: [2011, 2012]}]}
  occupation_shares: {kind: composition, title: The active lives by occupation, experience: *disablements, by: occupation}
  together:
    kind: relativities
    title: Tariff, surcharge and occupation together
    experience: {<<: *disablements, filters: [*after_selection]}
    by: [tariff, surcharge, occupation]
    base: {occupation: "67"}
  credible_companies:
    kind: credibility
    title: How far the companies really differ
    experience: {<<: *disablements, filters: [*with_annuity, *after_selection]}
    against: incidence
  safety:
    kind: safety_level
    table: incidence
    portfolios:
      - {name: like the pool but small, lives: 20000, source: policies, ages: [15, 70]}
      - {name: aged 20 to 29, lives: 200000, ages: [20, 29]}
      - {name: aged 50 to 59, lives: 200000, ages: [50, 59]}
  sensitivity:
    kind: sensitivity
    table: incidence
    premium: {basis: monthly, products: disability, sexes: male, entry_ages: 30, end_ages: 67, interest: 0.0025}

bases:
  monthly:
    convention: monthly
    mortality: active_mortality
    incidence: incidence
    reactivation: reactivation
    disabled_mortality: disabled_mortality
  dav1997:
    convention: monthly
    mortality: old_active_mortality
    incidence: old_incidence
    reactivation: old_reactivation
    disabled_mortality: old_disabled_mortality

valuations:
  top_up:
    kind: top_up
    title: Must a portfolio written on DAV 1997 I be topped up?
    contracts: in_force
    old: dav1997
    new: monthly
    interest: 0.0225
    variants:
      - {name: no error margin, margins: {error: 0}, reason: The portfolio is closed}
      - {name: and half the change margin, margins: {error: 0, change: 0.5}, reason: Half of its term has run}
      - {name: and its own size, margins: {error: 0, change: 0.5}, fluctuation: own_size}
  claims_top_up:
    kind: claims_top_up
    title: The claims in payment by their actual duration, new reserve over old
    contracts: in_force
    old: dav1997
    new: monthly
    interests: [0.009, 0.0225, 0.04]
    end_ages: [55, 60, 65]
    variants: [{name: no error and half the change margin, margins: {error: 0, change: 0.5}}]
