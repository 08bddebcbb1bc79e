format: 1
name: unisex_control
title: The control calculations of the DAV's unisex paper, for a term assurance
description: Each sub-portfolio is a model contract of 100,000, shared between a man and a woman.

sources:
  unisex: {kind: study, study: unisex, table: by_sex}
  contracts: {kind: contracts, data: illustrative, path: unisex_control.csv}

tables:
  half_men:
    start_from: unisex.first_order
    second_order: [mix: {male_share: 0.5}]
  next_age:
    start_from: unisex.first_order
    second_order:
      - shift_ages: {by: 1, reason: The paper moves the mix by the mortality of the next age}

bases:
  by_sex: {mortality: unisex}
  half_men: {mortality: half_men, order: second}
  next_age: {mortality: next_age, order: second}

valuations:
  constant: &control
    kind: unisex_control
    contracts: contracts
    unisex: half_men
    by_sex: by_sex
    interest: 0.0175
    by: men
    years_ahead: [0, 1, 2, 3, 4, 5, 10, 15, 20, 25, 30, 35, 40]
    blocking: false
  demixed: {<<: *control, demixing: {basis: next_age}}
  lapse_1: {<<: *control, demixing: {basis: next_age, lapse: {men: 0.05, women: 0.06}}}
  lapse_2_5: {<<: *control, demixing: {basis: next_age, lapse: {men: 0.05, women: 0.075}}}
