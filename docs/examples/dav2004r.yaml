# DAV 2004 R cannot ship with Tafelwerk. Put your own copy beside this file and dav2004r_contracts.csv:
#   dav2004r_base_1999.csv   order (first, second), table (aggregate, select), sex, age, value
#   dav2004r_trends.csv      order (first, second), trend (constant, start, target), sex, age, value
format: 1
name: dav2004r
title: Generation tables from DAV 2004 R

sources:
  aggregate_base:
    kind: rates
    path: dav2004r_base_1999.csv
    filters: [{column: order, values: first}, {column: table, values: aggregate}]
  select_base:
    kind: rates
    path: dav2004r_base_1999.csv
    filters: [{column: order, values: second}, {column: table, values: select}]
  loaded_trend:
    kind: trend
    path: dav2004r_trends.csv
    columns: {trend: value, stage: trend}
    filters: [{column: order, values: first}]
  start_trend:
    kind: trend
    path: dav2004r_trends.csv
    columns: {trend: value, stage: trend}
    filters: [{column: order, values: second}, {column: stage, values: start}]
  contracts: {kind: contracts, data: illustrative, path: dav2004r_contracts.csv}

tables:
  by_sex:
    title: Annuitants born in 1978, first order in both columns
    start_from: aggregate_base
    second_order: [generation: &generation {base_year: 1999, birth_years: 1978, trend: loaded_trend}]
    loading: &as_it_is {direction: down, reason: Base table and trend are loaded already}
  constant_mix:
    start_from: by_sex
    second_order: [mix: {male_share: 0.5}]
    loading: *as_it_is
  demixed:
    start_from: by_sex
    second_order: [mix: {male_share: 0.5, moving_from: 35}]
    loading: *as_it_is
  mixed_apart:
    title: Base table and trend mixed apart
    start_from: aggregate_base
    second_order:
      - mix: {male_share: 0.5}
      - generation: {<<: *generation, male_share: 0.5}
    loading: *as_it_is

  care_base:
    title: Mortality of lives not in care, 1999
    start_from: select_base
    second_order:
      - trim: {ages: [40, 103]}
      - scale: {factor: 0.9, reason: Lives not in care die less often than annuitants}
      - close: {age: 104}
    loading: {direction: down, basis: unrounded, margins: [{name: fluctuation and error, rate: 0.136}]}
    decimals: 6
  care_active_mortality:
    title: Mortality of lives not in care, by year of birth
    start_from: care_base
    second_order:
      - generation: &cohorts {base_year: 1999, birth_years: [1950, 1970], every: 20, trend: start_trend, forward_only: true}
    loading: {direction: down, start_from: care_base.first_order}
    first_order:
      - generation: {<<: *cohorts, margin: 0.00025, reason: The trend margin for business in force}

bases:
  by_sex: {mortality: by_sex}
  constant_mix: {mortality: constant_mix}
  demixed: {mortality: demixed}
  mixed_apart: {mortality: mixed_apart}

valuations:
  control_demixed: &control
    kind: unisex_control
    title: The control calculation on the premium of the constant mix
    contracts: contracts
    unisex: constant_mix
    by_sex: by_sex
    interest: 0.0175
    by: men
    years_ahead: [0, 1, 2, 3, 4, 5, 10, 15, 20, 25, 30, 35, 45, 55, 65, 75, 85]
    demixing: {}
    blocking: false
  control: &on_demixed {<<: *control, title: On the premium of the moving mix, unisex: demixed}
  lapse_1:
    <<: *on_demixed
    title: Men lapse one point more
    demixing: {lapse: {men: 0.06, women: 0.05, until_age: 65}}
  lapse_2_5:
    <<: *on_demixed
    title: Men lapse 2.5 points more
    demixing: {lapse: {men: 0.075, women: 0.05, until_age: 65}}
