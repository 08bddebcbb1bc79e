format: 1
name: unisex
title: Unisex tables from DAV 2008 T
description: >-
  The four ways of the DAV's unisex paper: by sex as before, from a mix, the prudent sex, and from pooled experience.
  The shares and lapse rates are examples, and the portfolio of the control calculation is simulated.

sources:
  dav2008t: {kind: study, study: dav2008t, table: mortality}
  pool:
    kind: cells
    credit: Deutsche Aktuarvereinigung (DAV), derivation of the table DAV 2008 T
    path: experience.csv
    columns: {events: deaths}
    event: death
  portfolio: {kind: contracts, data: simulated, path: contracts.csv}

tables:
  by_sex:
    title: By sex as before, DAV 2008 T
    start_from: dav2008t
    loading: &loading
      direction: up
      fluctuation: {rate: 0.074}
      margins: [&error {name: error, rate: 0.25}]
      total_decimals: 2
    decimals: 6

  mortality:
    title: Half men, mixed on the first order
    start_from: by_sex
    second_order: [mix: &half {male_share: 0.5}]
    loading: &already_loaded {direction: up, start_from: by_sex.first_order}
    first_order: [mix: *half]
    compare_with: by_sex.first_order

  mixed_then_loaded:
    title: Half men, mixed on the second order
    start_from: by_sex
    second_order: [mix: *half]
    loading: {<<: *loading, further: [{name: mix, rate: 0.05, reason: The share of men may be higher}]}
    decimals: 6

  moving_mix:
    title: A mix that moves, best estimate and adverse scenario
    start_from: by_sex
    second_order:
      - mix:
          male_share: &new_business {contracts: portfolio, weighting: amount, years: 3}
          moving_from: 25
          lapse: {men: 0.05, women: 0.06, until_age: 65}
          reason: Best estimate
    loading: *already_loaded
    first_order:
      - mix:
          male_share: *new_business
          shift: 0.1
          moving_from: 25
          lapse: {men: 0.05, women: 0.07, until_age: 65}
          reason: Ten points more men, and twice the difference in lapse
    decimals: 6

  prudent:
    title: The prudent sex
    start_from: by_sex
    second_order: [prudent_sex: &higher {direction: up, per_age: true}]
    loading: *already_loaded
    first_order: [prudent_sex: *higher]
    decimals: 6

  pooled:
    title: From the experience of both sexes together
    experience: {source: pool, sexes: pooled, ages: [15, 75]}
    second_order:
      - whittaker_henderson: {order: 3, smoothing: auto}
      - splice: {with: mortality, below: 21, above: 71, reason: The pool is thin outside these ages}
    loading: {<<: *loading, fluctuation: {portfolio: 200000, ages: [20, 65]}}
    decimals: 6

bases:
  unisex: {mortality: mortality}
  by_sex: {mortality: by_sex}
  moving_mix: {mortality: moving_mix}
  prudent: {mortality: prudent}
  pooled: {mortality: pooled}

valuations:
  reserves:
    kind: grid
    title: Reserve of a term assurance of 100,000 from 25 to 65
    basis: unisex
    interest: 0.0175
    products: term
    sexes: unisex
    entry_ages: 25
    end_ages: 65
    elapsed: [0, 1, 2, 3, 4, 5, 10, 15, 20, 25, 30, 35, 40]
    benefit: 100000
  control:
    kind: unisex_control
    contracts: portfolio
    unisex: unisex
    by_sex: by_sex
    interest: 0.0175
    by: channel
    error_margin_share: 0.5
