format: 1
name: dav2008t
title: DAV 2008 T, mortality of assured lives
description: >-
  The German table for assurances, derived again from the pool data that its paper prints. The youngest ages and
  those from the early seventies to the nineties are the paper's population table and so are inputs, as are the
  parameters of the tail.

sources:
  pool:
    kind: cells
    title: Pool of German life insurers, after the selection period
    credit: &dav Deutsche Aktuarvereinigung (DAV), derivation of the table DAV 2008 T
    path: experience.csv
    columns: {events: deaths}
    event: death
  population:
    kind: rates
    title: Graduated German population table 2002/2004, at the ages that the paper takes from it
    credit: *dav
    path: population.csv
    event: death
  printed:
    kind: rates
    title: The official table, for comparison only
    credit: *dav
    path: printed_rates.csv
  dav1994t:
    kind: soa
    title: The preceding table DAV 1994 T, first order
    credit: DAV 1994 T, from the Society of Actuaries' table collection through pymort
    id: {male: 33003, female: 33004}

tables:
  mortality:
    title: DAV 2008 T
    experience: {source: pool, ages: [15, 75]}
    second_order:
      - whittaker_henderson: {order: 3, smoothing: 0.5, dispersion: estimated}
      - splice:
          with: population
          below: {male: 21, female: 18}
          above: {male: 71, female: 72}
          reason: The pool is thin outside these ages, and the two curves are relatively closest there
      - logistic:
          ages: {male: [97, 120], female: [93, 120]}
          parameters:
            male: {alpha: -2.4659448, beta: -0.8643427, b: -0.006262314, c: -1.0020295}
            female: {alpha: -2.0726425, beta: -0.7427431, b: -0.004862199, c: -1.2336041}
          reason: The paper's parameters, because ages 85 to 95 do not determine them well
      - close: {age: 121}
    loading:
      direction: up
      fluctuation: &model_portfolio {portfolio: 200000, ages: [20, 65], confidence: 0.95}
      margins:
        - &error {name: error, rate: 0.10, reason: A company's portfolio may differ from the pool}
        - {name: error without own experience, rate: 0.15, reason: The company cannot show that the pool fits it}
      total_decimals: 2
    decimals: 6
    # A warning only, so that a copy with other data still publishes.
    reference: {source: printed, order: both, tolerance: 0.000001, blocking: false}
    compare_with: dav1994t

  mortality_18:
    title: DAV 2008 T without the second error margin
    start_from: mortality
    loading:
      direction: up
      fluctuation: *model_portfolio
      margins: [*error]
      total_decimals: 2
    decimals: 6

bases:
  dav2008t: {title: With the 34 % loading, mortality: mortality}
  dav2008t_18: {title: With the 18 % loading, mortality: mortality_18}
  dav1994t: {mortality: dav1994t}

analyses:
  safety:
    kind: safety_level
    title: The safety that the fluctuation loading of 7.4 % reaches on other portfolios
    table: mortality
    loading: 0.074
    portfolios:
      - {name: aged 20 to 29, lives: 200000, ages: [20, 29]}
      - {name: aged 30 to 39, lives: 200000, ages: [30, 39]}
      - {name: aged 40 to 49, lives: 200000, ages: [40, 49]}
      - {name: aged 50 to 59, lives: 200000, ages: [50, 59]}
      - {name: all ages of the pool, lives: 200000, source: pool, ages: [0, 120]}

valuations:
  premiums:
    kind: comparison
    title: Net premiums per 1,000, DAV 2008 T against DAV 1994 T
    old: dav1994t
    new: dav2008t
    interest: 0.0225
    products: [term, endowment]
    entry_ages: [15, 25, 35, 45, 55]
    end_ages: [60, 70]
