format: 1
name: dav1997
title: DAV 1997 I, RI and TI, disability
description: >-
  Incidence is derived again from the annuity amounts that the paper prints. For reactivation and the mortality of
  the disabled the paper prints neither its graduation method nor its exposures, so their graduated five-year bands
  are inputs. Active mortality is DAV 1994 T as published.

sources:
  pool:
    kind: cells
    title: Insured and claimed annuities by tariff, with the lives of a model portfolio
    credit: &dav Deutsche Aktuarvereinigung (DAV), derivation of the tables DAV 1997 I, RI and TI
    path: incidence_experience.csv
    event: disability
    columns: {exposure_amount: insured_annuity, events_amount: claimed_annuity, exposure: model_lives}
  reactivation_bands: {kind: rates, credit: *dav, event: reactivation, path: reactivation_bands.csv, columns: {rate: graduated}}
  mortality_bands: {kind: rates, credit: *dav, event: death, path: disabled_mortality_bands.csv, columns: {rate: graduated}}
  dav1994t:
    kind: soa
    credit: DAV 1994 T, from the Society of Actuaries' table collection through pymort
    id: {male: 33003, female: 33004}

  # The official tables, for comparison and for the first two bases. No table is derived from them.
  printed_rider: &printed {kind: rates, credit: *dav, path: printed_incidence.csv, filters: [{column: tariff, values: BUZmB}]}
  printed_waiver: {<<: *printed, filters: [{column: tariff, values: BUZoB}]}
  printed_standalone: {<<: *printed, filters: [{column: tariff, values: BV}]}
  printed_reactivation: {kind: rates, credit: *dav, path: printed_reactivation.csv}
  printed_mortality: {kind: rates, credit: *dav, path: printed_disabled_mortality.csv}

tables:
  incidence:
    title: DAV 1997 I, riders with an annuity (BUZmB)
    experience: &experience
      source: pool
      weighting: amount
      ages: {male: [15, 61], female: [15, 56]}
      filters: [{column: tariff, values: BUZmB}]
    second_order:
      - whittaker_henderson: {order: 2, smoothing: {male: 0.2, female: 0.6}}
      - gompertz: &old_ages
          degree: 2
          support: {male: [48, 61], female: [43, 56]}
          ages: {male: [61, 69], female: [56, 69]}
    loading:
      direction: up
      basis: unrounded
      fluctuation: {portfolio: unscaled, ages: [15, 64], per_sex: true}
      margins: [{name: change, rate: 0.10}]
    first_order:
      - monotonise
      - close: {age: 70}
    decimals: 7
    competes_with: active_mortality
    reference:
      - {source: printed_rider, order: second, tolerance: 0.0000015, blocking: false}
      - {source: printed_rider, order: first, tolerance: 0.000001, blocking: false}

  incidence_waiver:
    title: Incidence of riders that only waive the premium (BUZoB)
    experience: {<<: *experience, filters: [{column: tariff, values: BUZoB}]}
    second_order:
      - whittaker_henderson: {order: 2, smoothing: {male: 0.8, female: 2}}
      - gompertz: *old_ages
    decimals: 7
    reference: {source: printed_waiver, tolerance: 0.0000015, blocking: false}

  incidence_standalone:
    title: Incidence of stand-alone cover (BV)
    experience: {<<: *experience, filters: [{column: tariff, values: BV}]}
    second_order:
      - whittaker_henderson: {order: 2, smoothing: {male: 0.75, female: 2.3}}
      - gompertz: *old_ages
    decimals: 7
    reference: {source: printed_standalone, tolerance: 0.0000015, blocking: false}

  reactivation:
    title: DAV 1997 RI
    start_from: reactivation_bands
    second_order:
      - interpolate: {knots: [{age: 15, line: [22, 27], at: 20}]}
      - continue: {like: 62, ages: [63, 69]}
      - trim: {entry_age: 15}
      - derive_sex: {sex: female, from: male, factor: 0.90, reason: Too few women for a table of their own}
    loading:
      direction: down
      basis: unrounded
      fluctuation: {rate: {male: 0.21, female: 0.17}}
      margins: [{name: change, rate: 0.10}]
      further: [{name: simplified formula, rate: 0.05, reason: The formula ignores the reserve that a reactivated life needs}]
      total_decimals: 2
    decimals: 7
    competes_with: disabled_mortality
    checks: {earliest_entry_age: 15}
    reference: {source: printed_reactivation, order: first, tolerance: 0.000001, blocking: false}

  disabled_mortality:
    title: DAV 1997 TI
    start_from: mortality_bands
    second_order:
      - interpolate:
          knots:
            - {age: 15, like: 22, factor: 0.37746478873}
            - {age: 69, like: 62}
          reason: The factor is the population's mortality at 15 over that at 22, 0.000402 / 0.001065
      - trim: {entry_age: 15}
      - derive_sex: {sex: female, from: male, factor: 0.78, reason: Too few women for a table of their own}
    loading:
      direction: down
      basis: unrounded
      fluctuation: {rate: {male: 0.22, female: 0.26}}
      margins: [{name: change, rate: 0.10}]
      total_decimals: 2
    first_order:
      - override:
          age: 56
          duration: 5
          rate: {male: 0.0176421, female: 0.0131711}
          reason: The official table has these values; the method gives about 0.017705 for men
    decimals: 7
    checks: {earliest_entry_age: 15}
    reference: {source: printed_mortality, order: first, tolerance: 0.000001, blocking: false}

  active_mortality:
    title: DAV 1994 T, first order in both columns
    start_from: dav1994t
    loading: {direction: up, reason: The table is published with its loading and is used as it is}

bases:
  # In a copy with your own data, keep only `derived`.
  annual: &official
    title: The official rates as printed, not those derived here
    reason: >-
      Reserves are set on the official table. The paper prints its inputs rounded, so the derived rates differ from it
      by up to 0.0000007, and reserves by up to 0.02 per 1,000.
    mortality: active_mortality
    incidence: printed_rider.first_order
    reactivation: printed_reactivation.first_order
    disabled_mortality: printed_mortality.first_order
  monthly: {<<: *official, convention: monthly}
  derived:
    title: The rates derived here
    mortality: active_mortality
    incidence: incidence
    reactivation: reactivation
    disabled_mortality: disabled_mortality

valuations:
  present_values:
    kind: grid
    title: Present values and net premiums for an annuity of 1,000
    basis: annual
    interest: 0.04
    products: disability
    entry_ages: [15, 20, 25, 30, 35, 40, 45, 50, 55, 60]
    end_ages: [55, 60, 65]
