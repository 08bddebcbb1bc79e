format: 1
name: care
title: Long-term care in force, on ILLUSTRATIVE tables
description: >-
  The methods of the DAV's guideline on reserving care annuities in force. Active mortality is the guideline's, for the
  birth years 1950 and 1970. DAV 2008 P and the tables of VerBAV 5/1992 cannot ship, so incidence, the mortality in
  care and the old basis are made up, and the top-up factors are not the guideline's.

# With your own copy of DAV 2008 P: give each level a source, and drop the steps that derive one level from another.
sources:
  cohorts:
    kind: rates
    credit: Deutsche Aktuarvereinigung (DAV), guideline on reserving care annuities in force
    path: active_mortality_cohorts.csv
    event: death
  made_up_incidence: &made_up {kind: rates, data: illustrative, path: illustrative_incidence.csv}
  made_up_mortality: {<<: *made_up, path: illustrative_care_mortality.csv}
  old_incidence: {<<: *made_up, path: illustrative_old_basis.csv, columns: {rate: incidence}}
  old_care_mortality: {<<: *made_up, path: illustrative_old_basis.csv, columns: {rate: care_mortality}}
  old_active_mortality: {<<: *made_up, path: illustrative_old_basis.csv, columns: {rate: active_mortality}}
  in_force: {kind: contracts, data: simulated, path: contracts.csv}

tables:
  active_mortality:
    title: Active mortality by year of birth, first order in both columns
    start_from: cohorts.first_order
    loading: {direction: down, reason: The table is published with its loading and is used as it is}

  incidence_1: &incidence
    title: Incidence of level I or higher
    start_from: made_up_incidence
    loading: {direction: up, fluctuation: {rate: 0.05}, margins: [{name: error, rate: 0.10}, {name: change, rate: 0.05}]}
    decimals: 6
  incidence_2:
    <<: *incidence
    title: Incidence of level II or higher
    second_order: [age_factor: {points: [[40, 0.55], [100, 0.75]]}]
  incidence_3:
    <<: *incidence
    title: Incidence of level III
    second_order: [age_factor: {points: [[40, 0.2], [100, 0.4]]}]

  mortality_1: &mortality
    title: Mortality at level I or higher, first year and later
    start_from: made_up_mortality
    loading: {direction: down, fluctuation: {rate: 0.05}, margins: [{name: error, rate: 0.10}]}
    decimals: 6
  mortality_2: {<<: *mortality, title: Mortality at level II or higher, second_order: [scale: {factor: 1.2}]}
  mortality_3: {<<: *mortality, title: Mortality at level III, second_order: [scale: {factor: 1.4}]}

  incidence_one_level:
    <<: *incidence
    title: Incidence for the one-level form
    second_order: [close: {age: 103, reason: The old systems end here}]
  mortality_one_level:
    <<: *mortality
    title: Mortality for the one-level form
    second_order:
      - ultimate: {starts: 1, with: made_up_mortality, reason: Leaving out the first year's excess is prudent}
      - close: {age: 103}

bases:
  layers:
    mortality: active_mortality
    care:
      levels:
        - {pays: 0.4, incidence: incidence_1, mortality: mortality_1}
        - {pays: 0.7, incidence: incidence_2, mortality: mortality_2}
        - {pays: 1.0, incidence: incidence_3, mortality: mortality_3}
  one_level:
    mortality: active_mortality
    care:
      factor: 0.7
      levels: [{pays: 0.4, incidence: incidence_one_level, mortality: mortality_one_level}, {pays: 0.7}, {pays: 1.0}]
  old:
    mortality: old_active_mortality
    care:
      factor: 0.7
      levels: [{pays: 0.4, incidence: old_incidence, mortality: old_care_mortality}, {pays: 0.7}, {pays: 1.0}]

valuations:
  premiums:
    kind: grid
    title: Present values and net premiums for an annuity of 1,000, in layers
    basis: layers
    interest: 0.0275
    products: care
    birth_year: 1970
    entry_ages: [40, 45, 50, 55, 60, 65]
  factors:
    kind: top_up_factors
    old: old
    new: one_level
    interest: 0.0275
    products: care
    birth_year: 1950
    entry_ages: [40, 50, 60]
    attained_ages: [55, 65, 75, 85]
  top_up:
    kind: top_up
    contracts: in_force
    old: old
    new: one_level
    interest: {previous: 0.0275, maximum_at_issue: 0.0325, current_maximum: 0.01}
    zillmer_limit: 0.04
    variants: [{name: half the error margin, margins: {error: 0.5}}]
