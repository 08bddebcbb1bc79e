format: 1
name: dav2021
title: DAV 2021 I, AT, RI and TI, disability
description: >-
  The official tables. Their pool is not public, so the second order of incidence, reactivation and the mortality of
  the disabled is an input, as are the fluctuation loadings. Active mortality is derived from DAV 2008 T. The study
  dav2021_pool shows the steps from the data to the second order on a simulated pool.

sources:
  dav2008t: {kind: study, study: dav2008t, table: mortality}
  printed_incidence:
    kind: rates
    credit: &dav Deutsche Aktuarvereinigung (DAV), derivation of the tables DAV 2021 I
    path: printed_incidence.csv
    event: disability
  printed_active_mortality: {kind: rates, credit: *dav, event: death, path: printed_active_mortality.csv}
  printed_reactivation: {kind: rates, credit: *dav, event: reactivation, path: printed_reactivation.csv}
  printed_6plus: {kind: rates, credit: *dav, event: reactivation, path: printed_reactivation_6plus.csv}
  printed_disabled_mortality: {kind: rates, credit: *dav, event: death, path: printed_disabled_mortality.csv}
  old_incidence: {kind: study, study: dav1997, table: incidence}
  old_active_mortality: {kind: study, study: dav1997, table: active_mortality}
  old_reactivation: {kind: study, study: dav1997, table: reactivation}
  old_disabled_mortality: {kind: study, study: dav1997, table: disabled_mortality}

checks: {earliest_entry_age: 15}

tables:
  incidence:
    title: DAV 2021 I
    start_from: printed_incidence
    loading:
      direction: up
      fluctuation: {rate: 0.063, reason: "200,000 lives, 63.9 % of them men"}
      margins:
        - {name: change, rate: 0.25, reason: "Economic cycles, mental illness, case law"}
        - &error {name: error, rate: 0.10, reason: A company's portfolio and claims practice may differ from the pool}
      total_decimals: 2
    decimals: 6
    competes_with: active_mortality
    compare_with: old_incidence.first_order
    reference: {source: printed_incidence, order: first, blocking: false}

  active_mortality:
    title: DAV 2021 AT
    start_from: dav2008t
    second_order:
      - trim: {ages: [15, 70]}
      - scale: {factor: {male: 0.40, female: 0.36}, reason: The pool's A/E against DAV 2008 T at ages 15 to 59}
      - close: {age: 71}
    loading:
      direction: down
      basis: unrounded
      fluctuation: {rate: 0.152}
      margins: &deductions
        - {name: change, rate: 0.10}
        - {<<: *error, rate: 0.05}
      total_decimals: 2
    decimals: 6
    reference: {source: printed_active_mortality, order: both, blocking: false}

  active_mortality_as_valued:
    title: Active mortality loaded upward, as behind the paper's premiums; not an official table
    start_from: active_mortality
    loading:
      direction: up
      fluctuation: {rate: 0.152}
      margins: *deductions
      total_decimals: 2
    decimals: 6

  reactivation:
    title: DAV 2021 RI, ultimate from duration 10
    start_from: printed_reactivation
    loading: &reactivation_loading
      direction: down
      fluctuation: {rate: 0.137, reason: "3,000 disabled lives, 63.9 % of them men"}
      margins: *deductions
      further: [{name: simplified formula, rate: 0.02, reason: The formula ignores the reserve that a reactivated life needs}]
      total_decimals: 2
    decimals: 6
    competes_with: disabled_mortality
    reference: {source: printed_reactivation, order: first, blocking: false}

  reactivation_6plus:
    title: DAV 2021 RI, ultimate from duration 6
    start_from: printed_reactivation
    second_order:
      - ultimate: {starts: 6, with: printed_6plus, reason: For systems that hold only six durations}
    loading: *reactivation_loading
    decimals: 6
    competes_with: disabled_mortality
    reference: {source: printed_6plus, order: first, tolerance: 0.000001, blocking: false}

  disabled_mortality:
    title: DAV 2021 TI
    start_from: printed_disabled_mortality
    second_order:
      - override: {age: 71, rate: 1, reason: "The paper prints 0 in the second order, but 1 in the first"}
    loading:
      direction: down
      fluctuation: {rate: 0.243}
      margins: *deductions
      total_decimals: 2
    decimals: 6
    reference: {source: printed_disabled_mortality, order: first, blocking: false}

bases:
  monthly: &basis
    convention: monthly
    mortality: active_mortality
    incidence: incidence
    reactivation: reactivation
    disabled_mortality: disabled_mortality
  annual: {<<: *basis, convention: annual}
  as_printed:
    <<: *basis
    title: The basis of the paper's printed premiums; not the official tables
    reason: >-
      The paper's Tabellen 10 and 12 come out only with active mortality loaded upward, by 1.152 × 1.15 = 1.32. The
      official table is loaded downward, to 0.72, and its values differ by up to 0.16 %.
    mortality: active_mortality_as_valued
  six_plus: {<<: *basis, reactivation: reactivation_6plus}
  unisex: {<<: *basis, male_share: 0.6}
  dav1997:
    convention: monthly
    mortality: old_active_mortality
    incidence: old_incidence
    reactivation: old_reactivation
    disabled_mortality: old_disabled_mortality

valuations:
  present_values:
    kind: grid
    title: Present values and net premiums for an annuity of 1,000
    basis: monthly
    interest: 0.0025
    products: disability
    entry_ages: &entry_ages [15, 20, 25, 30, 35, 40, 45, 50, 55, 60]
    end_ages: [55, 60, 65]
  against_dav1997:
    kind: comparison
    title: What each table does to the premium, from DAV 1997 I to DAV 2021 I
    old: dav1997
    new: monthly
    interest: 0.0025
    products: disability
    entry_ages: [20, 30, 40, 50, 60]
    end_ages: 65
  annuities:
    kind: annuity_ratios
    title: The claim annuity on DAV 2021 I over that on DAV 1997 I, through the claim years
    old: dav1997
    new: monthly
    interest: 0.0025
    entry_ages: [25, 35, 45, 55]
    end_ages: 65
    claim_years: [1, 2, 3, 4, 5, 6, 8, 10]
  simplified_formula:
    kind: reactivation_deduction
    reason: The paper does not print its cost rates. These are illustrative, so the deduction is not the paper's 1.96 %.
    basis: unisex
    variant: {roles: [reactivation, disabled_mortality], margins: {error: 0, simplified formula: 0}}
    acquisition_costs: 0.025
    collection_costs: 0.05
    claims_costs: 0.02
    interest: 0.009
    sexes: unisex
    entry_ages: *entry_ages
    end_ages: [65, 67]
    benefit_end_age: 67
