# DAV 2004 R cannot ship with Tafelwerk. Put your own copy beside this file, as two CSV files:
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
