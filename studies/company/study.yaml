format: 1
name: company
title: One insurer's own mortality, on SIMULATED policies
description: >-
  About 500 deaths are too few to graduate, so they move DAV 2008 T instead, as far as they can tell. The policies are
  simulated from made-up rates of another shape, so the results show the method and are no table to price or reserve with.

# For your own portfolio: delete `simulation`, the source `truth` and `compare_with`, and give `policies` your own path.
simulation:
  seed: 1
  policies: 48000
  companies: 1
  window: &window {from: 2020-01-01, to: 2024-12-31}
  entry_ages: [20, 65]
  end_ages: [65, 75, 85]
  truth: {mortality: truth}

sources:
  truth: {kind: rates, data: illustrative, title: The rates that the policies were drawn from, path: true_rates.csv}
  policies:                 # One row for each policy: sex, birth_date, entry_date, exit_date, exit_reason
    kind: records
    data: simulated         # Remove this line when you put in your own.
    path: $simulation/policies
    window: *window
    events: death
    other_exits: [lapse, expiry]
  dav2008t: {kind: study, study: dav2008t, table: mortality}

checks: {empty_deliveries: 0, delivery_spread: 2, tail_error: 0.5}

tables:
  mortality:
    title: Own mortality
    experience: {source: policies, ages: [20, 84]}
    start_from: dav2008t
    second_order:
      - position: {confidence: 0.9, fade_until: 105, reason: At the oldest ages one portfolio is much like another}
    loading:
      direction: up
      fluctuation: {portfolio: 200000, confidence: 0.95, estimation: true}
      margins: [{name: change, rate: 0.10, reason: New business may differ from the past}]
      total_decimals: 2
    decimals: 6
    compare_with: truth

bases:
  pricing:
    mortality: mortality
    lapse: 0.04
    surrender: 0.9
    costs: {acquisition: 0.025, collection: 0.03, administration: 0.0005}
    reason: The rates of lapse and costs are examples

analyses:
  uncertainty:
    kind: uncertainty
    table: mortality
    premium: {basis: pricing, products: term, sexes: male, entry_ages: 40, end_ages: 65, benefit: 100000, interest: 0.01}

valuations:
  premiums:
    kind: grid
    title: Term cover of 100,000, net and gross
    basis: pricing
    interest: 0.01
    products: term
    entry_ages: [30, 40, 50]
    end_ages: 65
    benefit: 100000
  life_table: {kind: life_table, table: mortality.first_order, interest: 0.01}
