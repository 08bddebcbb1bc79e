format: 1
name: my_mortality
title: Assurances, ultimate

sources:
  pool:
    kind: cells             # or records: one row for each policy
    path: experience.csv    # a file, folder or glob, relative to this file
    event: death            # What the events are. `age` and `period` say more; see docs/meanings.md
    data: illustrative      # The figures are made up. Remove this line when you put in your own.

checks: {empty_deliveries: 0, delivery_spread: 2}   # A delivery without exposure, or far from the others, stops the run.

tables:
  mortality:
    experience: {source: pool, ages: [20, 80]}
    second_order:           # steps, applied in order
      - whittaker_henderson: {order: 3, smoothing: 0.5}
      - gompertz: {degree: 1, support: [65, 80], ages: [81, 110]}
      - close: {age: 111}
    loading:
      direction: up
      fluctuation: {portfolio: 200000, ages: [20, 65], confidence: 0.95}
      margins:
        - {name: error, rate: 0.25, reason: No own experience yet}
      total_decimals: 2     # a whole percentage
    decimals: 6
