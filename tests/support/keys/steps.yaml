# For each model of a step: the step to start from, and for each key another value, which must change the result.
# `at` leads to a model within the step. `refused` holds the values that must be refused instead.
- {model: WhittakerHenderson, step: {whittaker_henderson: {smoothing: 1}},
   keys: {order: 3, smoothing: 2, scale: log, ages: [45, 60], weights: lives}, refused: {across: year}}
- {model: Fitting, step: {whittaker_henderson: {smoothing: 1}}, keys: {confidence: 0.9, dispersion: estimated}}
- {model: WhittakerHenderson, step: {whittaker_henderson: {smoothing: auto, across: year}}, keys: {across: duration, year: 2011}}
- {model: Gompertz, step: {gompertz: {support: [50, 70], ages: [71, 80]}}, keys: {ages: [71, 81], support: [51, 70], degree: 2}}
- {model: Gompertz, before: [scale: {factor: 2}], step: {gompertz: {support: [50, 70], ages: [71, 80]}}, keys: {fit_to: raw}}
- {model: Gompertz, step: {gompertz: {coefficients: [-9, 0.1], ages: [71, 80]}}, keys: {coefficients: [-9, 0.09]}}
- {model: LogisticTail, step: &pinned {logistic: {ages: [71, 80], parameters: {alpha: 0.001, beta: 0.001, b: 0.1, c: 0}}},
   keys: {ages: [71, 81], parameters: {alpha: 0.002, beta: 0.001, b: 0.1, c: 0}}, refused: {support: [50, 70]}}
- {model: LogisticParameters, step: *pinned, at: parameters, keys: {alpha: 0.002, beta: 0.002, b: 0.09, c: 0.01}}
- {model: Splice, step: {splice: {with: other, above: 60}}, keys: {with: third, below: 45, above: 61, match: 3}}
- {model: Closest, step: {splice: {with: other, above: {closest: [50, 55]}}}, at: above, keys: {closest: [60, 65]}}
- {model: Interpolate, step: {interpolate: {knots: [{age: 30, like: 40}]}}, keys: {knots: []}}
- {model: Knot, step: {interpolate: {knots: [{age: 30, like: 40}]}}, at: knots.0, keys: {age: 31, like: 41, factor: 0.5}}
- {model: Knot, step: {interpolate: {knots: [{age: 30, rate: 0.001}]}}, at: knots.0, keys: {rate: 0.002}}
- {model: Knot, step: {interpolate: {knots: [{age: 39, line: [40, 50]}]}}, at: knots.0, keys: {line: [40, 60], at: 45}}
- {model: Continue, step: {continue: {ages: [30, 39], like: 40}}, keys: {ages: [31, 39], like: 41, like_duration: 2}}
- {model: Continue, step: {continue: {ages: [30, 39], rate: 0.1}}, keys: {rate: 0.2}}
- {model: Continue, step: {continue: {ages: [30, 39], crude: [40, 45]}}, keys: {crude: [40, 46], crude_durations: [1, 2]}}
- {model: Blend, step: {blend: {between: [50, 60]}}, keys: {between: [50, 61]}}
- {model: Trim, step: {trim: {ages: [45, 65]}}, keys: {ages: [46, 65], entry_age: 50}}
- {model: DeriveSex, step: {derive_sex: {sex: female, from: male, factor: 0.5}}, keys: {sex: unisex, from: female, factor: 0.6}}
- {model: DeriveSex, step: {derive_sex: {sex: female, from: male, factor: estimated}}, keys: {decimals: 1}}
- {model: AgeFactor, step: {age_factor: {points: [[40, 0.5]]}}, keys: {points: [[40, 0.6]]}, refused: {source: factors}}
- {model: AgeFactor, step: {age_factor: {source: factors}}, keys: {source: other_factors}}
- {model: Calibrate, before: [age_factor: {points: [[40, 0.5], [70, {male: 1, female: 2}]]}], step: {calibrate: {}},
   keys: {ages: [40, 50], per: table, decimals: 1}}
- {model: RiskGroup, step: {risk_group: {group: low, age: 40, high_share: 0.5, ratio: 2}},
   keys: {group: high, age: 41, high_share: 0.6, ratio: 3}}
- {model: LateClaims, step: {late_claims: {}}, keys: {factor: 1.01, triangle: triangle, years: [2012, 2012], ages: [40, 50]},
   refused: {reported_until: 2011}}
- {model: Generation, step: {generation: &cohorts {base_year: 2020, birth_years: [1960, 1962], trend: 0.01}},
   keys: {base_year: 2021, birth_years: [1960, 1963], every: 2, trend: 0.02, margin: 0.001, forward_only: true}}
- {model: Generation, step: {generation: {<<: *cohorts, target_trend: 0, damping: [2, 5]}}, keys: {target_trend: 0.005, damping: [3, 5]}}
- {model: Generation, before: [mix: {male_share: 0.5}], step: {generation: {<<: *cohorts, trend: {periods: periods}, male_share: 0.5}},
   keys: {male_share: 0.6}}
- {model: EstimatedTrend, step: {generation: {<<: *cohorts, trend: {periods: periods}}}, at: trend,
   keys: {periods: other_periods, years: [2011, 2012], ages: [50, 60], smoothing: 5}}
- {model: Mix, step: {mix: {male_share: 0.5}}, keys: {male_share: 0.6, shift: 0.1, moving_from: 40}}
- {model: Mix, step: {mix: &moving {male_share: 0.5, moving_from: 40}},
   keys: {decrements: other, lapse: &lapse {men: 0.1, women: 0.2}, lump_sum: &sum {men: 0.1, women: 0.2, age: 60}, level_until: 50}}
- {model: Exit, step: {mix: {<<: *moving, lapse: *lapse}}, at: lapse, keys: {men: 0.3, women: 0.3}}
- {model: Lapse, step: {mix: {<<: *moving, lapse: *lapse}}, at: lapse, keys: {until_age: 50}}
- {model: LumpSum, step: {mix: {<<: *moving, lump_sum: *sum}}, at: lump_sum, keys: {age: 61}}
- {model: NewBusiness, step: {mix: {male_share: {contracts: contracts}}}, at: male_share,
   keys: {contracts: other_contracts, weighting: count, years: 9}}
- {model: PrudentSex, step: {prudent_sex: {direction: up}}, keys: {direction: down}}
- {model: PrudentSex, before: [scale: {sex: female, ages: [40, 45], factor: 9}], step: {prudent_sex: {direction: up, per_age: true}},
   refused: {per_age: false}}
- {model: Scale, step: {scale: {factor: 2}}, keys: {factor: 3, ages: [40, 50]}}
- {model: ShiftAges, step: {shift_ages: {by: 1}}, keys: {by: 2}}
- {model: Close, step: {close: {age: 71}}, keys: {age: 70, rate: 0}}
- {model: Monotonise, step: {monotonise: {}}, keys: {direction: decreasing, by: lowering, ages: [40, 50]}}
- {model: Override, step: {override: {age: 50, rate: 0.1, reason: A}}, keys: {age: 51, rate: 0.2, reason: B}}
- {model: Override, step: {override: {ages: [50, 51], rate: 0.1, reason: A}}, keys: {ages: [50, 52]}}
- {model: Calibrate, before: [scale: {factor: 2, duration: 2}], step: {calibrate: {}}, keys: {or_lower_in: 2}}
- {model: Bound, step: {bound: {at_most: other}}, keys: {at_most: third, at_least: other}}
- {model: Bound, step: {bound: {at_most: 0.001}}, keys: {ages: [40, 50]}}
- {model: Position, before: [splice: {with: third, above: 39}], step: {position: {}}, aggregate: true,
   keys: {method: brass, ages: [45, 60]}}
- {model: Position, before: [splice: {with: third, above: 39}], step: {position: {ages: [45, 60]}}, keys: {fade_until: 70}}
- {model: Law, step: {law: {name: gompertz, support: [50, 70]}}, keys: {name: kannisto, support: [51, 70], ages: [50, 80]}}
- {model: Law, step: {law: {name: denuit_goderniaux, support: [60, 70]}}, keys: {last_age: 120}}
- {model: Credibility, step: {credibility: {prior: other, accuracy: 0.005}}, refused: {method: other},
   keys: {prior: third, accuracy: 0.006, confidence: 0.8, standard: 90000, groups: [[40, 50], [51, 70]]}}
- {model: Project, aggregate: true, years: 8, step: {project: {model: cbd, birth_years: [1960, 1962], draws: 20}},
   keys: {model: lee_carter, birth_years: [1960, 1963], every: 2, ages: [45, 70], years: [2011, 2017], year_weights: {2018: 0.5},
          likelihood: poisson, clipped_cohorts: 1, quantile: 0.1}}
- {model: Project, aggregate: true, years: 8, step: {project: {model: cbd, birth_years: 1960, draws: 20, quantile: 0.1}},
   keys: {draws: 21, seed: 2}}
