# As in steps.yaml, for the keys outside the steps. `labels` are keys whose text must reach the report.
# The cases that a test file holds as `KEY_CASES` can start from these studies too.
studies:
  - &given
    sources: {given: &rates {kind: rates, path: rates.csv}}
    tables: {q: {start_from: given}}
  - &cells
    sources: {pool: &pool {kind: cells, path: pool.csv}}
    tables: {q: {experience: {source: pool, ages: [40, 60]}}}
  - &records
    sources: {pool: &policies {kind: records, path: records.csv, events: death, window: &window {from: 2011-01-01, to: 2015-12-31}}}
    tables: &raw {q: {experience: {source: pool, age_bands: 40}, second_order: [trim: {ages: [50, 60]}]}}
  - &loaded
    sources: {pool: *pool, given: *rates}
    tables:
      q:
        experience: pool
        decimals: 4
        loading: &loading
          direction: up
          fluctuation: {portfolio: 20000}
          margins: [{name: error, rate: 0.1}, {name: change, rate: 0.2}]
  - &valued
    sources: &priced
      given: *rates
      low: {kind: rates, path: low.csv}
      held: {kind: contracts, path: held.csv}
      other: {kind: contracts, path: held.csv, filters: [{column: sex, values: male}]}
    tables: &q {q: {start_from: given, loading: {<<: *loading, fluctuation: {rate: 0.9}}}}
    bases: &bases
      b: &basis {mortality: q, incidence: q, reactivation: given, disabled_mortality: given, zillmer: 0.01}
      c: {<<: *basis, incidence: low}
      mixed: {<<: *basis, male_share: 0.1}
      other_mix: {<<: *basis, male_share: 0.2}
    valuations:
      v: &grid {kind: grid, basis: b, products: [disability, deferred_annuity], entry_ages: 40, end_ages: 50, benefit_end_age: 55, interest: 0.01}
  - &care
    <<: *valued
    bases: {b: {mortality: q, care: {factor: 0.7, levels: [{pays: 0.5, incidence: q, mortality: q}, {pays: 1}]}}}
    valuations: {v: {kind: top_up_factors, old: b, new: b, products: care, entry_ages: 40, end_ages: 50, benefit_end_age: 55, interest: 0, attained_ages: 45}}
  - &top_up {<<: *valued, valuations: {v: {kind: top_up, contracts: held, old: c, new: b, interest: {previous: 0.01}, variants: [{margins: {error: 0}}]}}}
  - &control {<<: *valued, valuations: {v: &c {kind: unisex_control, contracts: held, unisex: mixed, by_sex: b, interest: 0.01, blocking: false}}}
  - &compared
    <<: *loaded
    analyses: {a: {kind: actual_to_expected, experience: {source: pool, durations: 3}, by: [age, duration], against: q}}
  - &safety {<<: *loaded, analyses: {a: {kind: safety_level, table: q, portfolios: [{name: small, lives: 500, ages: [40, 50]}]}}}
  - &simulated
    simulation:
      {seed: 1, policies: 600, companies: 1, window: *window, entry_ages: [31, 40], end_ages: [60], formats: parquet, reporting: [0.5, 0.5],
       truth: {mortality: high, incidence: high, reactivation: high, disabled_mortality: high}, characteristics: {plan: {A: {share: 1}}}}
    sources: {given: *rates, high: {kind: rates, path: high.csv}}
    tables: {q: {start_from: given}}
  - &graduated
    sources: {pool: *pool}
    tables: {q: {experience: pool, second_order: [whittaker_henderson: {smoothing: 0.01}, gompertz: {support: [50, 70], ages: [71, 75]}]}}

cases:
  - model: Study
    study: *given
    labels: [title, description]
    keys: {name: other, language: de, sources: {given: {kind: rates, path: low.csv}}, tables: {r: {start_from: given}}, bases: {b: {mortality: given}},
           checks: {earliest_entry_age: 35}, refresh: {}, drift: {}, approval: required}
    refused: {format: 2}
  - {model: Study, study: *valued, keys: {valuations: {}}}
  - {model: Study, study: *safety, keys: {analyses: {}}}
  - {model: Study, study: *simulated, keys: {simulation: null}}
  - {model: Refresh, study: {<<: *given, refresh: {}}, at: refresh,
     keys: {cron: 0 6 1 4 *, timezone: Europe/London, settle_seconds: 5, fresh_days: 9, paused: true}}
  - {model: Drift, earlier: {sources: {pool: {kind: cells, path: companies.csv}}}, at: drift,
     study: {<<: *cells, sources: {pool: {kind: cells, path: fewer_companies.csv}}, drift: {rates: 9, exposure: 9, missing_companies: 1}},
     keys: {rates: 0, exposure: 0.1, missing_companies: 0}}

  - {model: Source, study: *given, at: sources.given, labels: [title, credit],
     keys: {data: illustrative, filters: [{column: sex, values: male}]}, refused: {kind: weights}}
  - {model: FileSource, study: *given, at: sources.given, keys: {path: low.csv, deliveries: {rates: {columns: {rate: lower}}}}}
  - {model: FileSource, study: {<<: *given, sources: {given: {kind: rates, path: faulty.csv}}}, at: sources.given, keys: {allow_rejected: 0.5}}
  - {model: Reading, study: *given, at: sources.given, keys: {columns: {rate: lower}, dialect: {decimal: ","}, codes: {sex: {male: unisex}}}}
  - {model: Reading, study: {<<: *given, sources: {given: {kind: rates, path: headed.csv, sex: male, select: first}}}, at: sources.given,
     keys: {sex: female, select: second}}
  - {model: Dialect, study: {<<: *given, sources: {given: {<<: *rates, dialect: {}}}}, at: sources.given.dialect,
     keys: {decimal: ","}, refused: {encoding: utf-16, delimiter: ";"}}
  - {model: Dialect, study: {<<: *given, sources: {given: {kind: rates, path: book.xlsx, dialect: {sheet: one}}}}, at: sources.given.dialect,
     keys: {sheet: two}}
  - {model: Dialect, at: sources.pool.dialect, keys: {date_order: mdy, two_digit_years_from: 1920},
     study: {<<: *records, sources: {pool: {<<: *policies, path: short_dates.csv, dialect: {date_order: dmy, two_digit_years_from: 1950}}}}}
  - {model: Dialect, at: sources.pool.dialect, keys: {day_zero: 1961-01-01, timezone: UTC},
     study: {<<: *records, sources: {pool: {<<: *policies, path: instants.csv, dialect: {day_zero: 1960-01-01, timezone: Europe/Berlin}}}}}
  - {model: RatesSource, at: sources.given, keys: {rate_per: band},
     study: {<<: *given, sources: {given: {kind: rates, path: banded.csv}}}}
  - {model: RatesSource, study: *given, at: sources.given, keys: {unit: percent}}
  - {model: RatesSource, study: {<<: *given, sources: {given: {kind: rates, path: select.xml}}}, at: sources.given, keys: {table: 2, select_age: attained}}
  - {model: SoaSource, study: {<<: *given, sources: {given: {kind: soa, id: 1002}}}, at: sources.given, keys: {id: 33003, table: 2, select_age: attained}}
  - {model: StudySource, study: {<<: *given, sources: {given: {kind: study, study: upstream.yaml, table: one}}}, at: sources.given,
     keys: {table: two}, refused: {study: nowhere, version: "2020.1"}}
  - {model: TrendSource, at: sources.f, keys: {unit: percent},
     study: {sources: {given: *rates, f: {kind: trend, path: rates.csv, columns: {trend: rate}}},
             tables: {q: {start_from: given, second_order: [generation: {base_year: 2000, birth_years: 1960, trend: f}]}}}}
  - {model: PeriodsSource, at: sources.f, keys: {unit: percent},
     study: {<<: *given, sources: {given: *rates, f: {kind: periods, path: periods.csv, unit: per_mille}}}}
  - {model: CellsSource, study: *cells, at: sources.pool, keys: {exposure_kind: central}}
  - {model: PoolSource, study: *cells, at: sources.pool, keys: {window: {from: 2012-01-01, to: 2012-12-31}}}
  - {model: PoolSource, study: {<<: *cells, sources: {pool: {kind: cells, path: pools, prefer_pools: a}}}, at: sources.pool, keys: {prefer_pools: b}}
  - &mapped
    model: PoolSource
    study: {<<: *cells, sources: {pool: {<<: *pool, maps: {group: {from: tariff, path: map.csv, default: y}}, filters: [{column: group, values: x}]}}}
    at: sources.pool
    keys: {maps: {group: {from: duration, path: map.csv, default: y}}}
  - {<<: *mapped, model: CodeMap, at: sources.pool.maps.group, keys: {from: duration, default: x}, refused: {path: absent.csv}}
  - &banded
    model: PoolSource
    study: {<<: *cells, sources: {pool: {<<: *pool, bands: {size: {from: tariff, edges: [2]}}, filters: [{column: size, values: 2+}]}}}
    at: sources.pool
    keys: {bands: {size: {from: duration, edges: [2]}}}
  - {<<: *banded, model: Bands, at: sources.pool.bands.size, keys: {from: duration, edges: [2, 3]}}
  - {model: Filter, study: {<<: *cells, sources: {pool: {<<: *pool, filters: [{column: tariff, values: 1}]}}}, at: sources.pool.filters.0,
     labels: [reason], keys: {column: duration, values: 2}}
  - {model: Filter, study: {<<: *cells, sources: {pool: {<<: *pool, filters: [{column: tariff, exclude: 1}]}}}, at: sources.pool.filters.0, keys: {exclude: 2}}
  - {model: Filter, study: {<<: *cells, sources: {pool: {<<: *pool, filters: [{column: year, range: [2011, 2011]}]}}}, at: sources.pool.filters.0,
     keys: {range: [2011, 2012]}}
  - {model: Window, study: *records, at: sources.pool.window, keys: {from: 2012-01-01, to: 2014-12-31}}
  - {model: Window, study: {<<: *cells, sources: {pool: {<<: *pool, window: {years: 1, lag: 13}}}}, at: sources.pool.window, keys: {years: 2, lag: 14}}
  - {model: RecordsSource, study: *records, at: sources.pool, keys: {events: lapse, other_exits: [expiry], method: central, age: calendar, keep: [tariff]}}
  - {model: RecordsSource, study: {<<: *records, tables: {q: {experience: {source: pool, filters: [{column: duration, range: [3, null]}]}}}},
     at: sources.pool, keys: {last_duration: 2}}
  - {model: RecordsSource, study: {<<: *records, sources: {pool: {kind: records, path: by_age.csv, events: death}}, tables: {q: {experience: pool}}},
     at: sources.pool, keys: {age_unit: months}}
  - {model: Event, study: {tables: *raw, sources: {pool: {<<: *policies, events: {lapse: {}}, age: anniversary}}}, at: sources.pool.events.lapse,
     keys: {codes: [death], on_anniversary: day_before}}
  - {model: Event, study: {tables: *raw, sources: {pool: {<<: *policies, events: {death: {}}}}}, at: sources.pool.events.death,
     keys: {rest_of: policy_year}}
  - model: RecordsSource
    study:
      sources: {pool: &persons {kind: records, path: persons.csv, events: death, window: &two_years {from: 2021-01-01, to: 2022-12-31}}}
      tables: &at_51 {q: {experience: {source: pool, ages: [51, 51]}}}
    at: sources.pool
    keys: {path: halves, as_of: 2021-06-30, deliveries: {persons: {as_of: 2021-06-30}}, count: persons, claims: disablements.csv}
    refused: {claims_of: pool}
  - {model: Delivery, study: {tables: *at_51, sources: {pool: {<<: *persons, deliveries: {persons: {}}}}}, at: sources.pool.deliveries.persons,
     keys: {as_of: 2021-06-30}}
  - {model: RecordsSource, at: sources.pool, keys: {company: folder},
     study: {sources: {pool: {<<: *persons, path: halves}}, tables: {q: {experience: {source: pool, filters: [{column: duration, range: [2, null]}]}}}}}
  - &extracts
    model: SnapshotsSource
    study:
      sources: {pool: &year_ends {kind: snapshots, path: extracts, exits: {path: exits.csv}, claims: {path: disablements.csv}, events: death, window: *two_years}}
      tables: {q: {experience: pool}}
    at: sources.pool
    keys: {exits: other_exits.csv}
  - {<<: *extracts, model: Claims, at: sources.pool.claims, keys: {open: 0.1}}
  - {<<: *extracts, model: FurtherFiles, at: sources.pool.exits,
     keys: {path: other_exits.csv, deliveries: {exits: {codes: {exit_reason: {lapse: death}}}}}}
  - {model: SnapshotsSource, at: sources.pool, keys: {vanished: death},
     study: {tables: *at_51, sources: {pool: {kind: snapshots, path: extracts, vanished: lapse, events: death, window: *two_years}}}}
  - {model: SnapshotsSource, at: sources.pool, keys: {company: file},
     study: {tables: *at_51, sources: {pool: {kind: snapshots, path: named, vanished: death, events: death, window: *two_years, filters: [{column: company, values: alpina}]}}}}

  - model: Table
    study: *loaded
    at: tables.q
    labels: [title]
    keys: {experience: {source: pool, ages: [40, 50]}, start_from: given, second_order: [scale: {factor: 2}], loading: null,
           first_order: [scale: {factor: 2}], decimals: 5, reference: given, compare_with: given, duration_order: {}, competes_with: given,
           checks: {earliest_entry_age: 35}}
  - {model: Experience, study: {<<: *cells, sources: {pool: *pool, other: {kind: cells, path: companies.csv}}}, at: tables.q.experience, labels: [reason],
     keys: {source: other, ages: [40, 61], weighting: amount, durations: 2, sexes: pooled, filters: [{column: tariff, values: 1}]}}
  - {model: Experience, study: *records, at: tables.q.experience, keys: {age_bands: 36}}
  - {model: Experience, at: tables.q.experience, keys: {event: lapse},
     study: {sources: {pool: {<<: *policies, events: [death, lapse]}}, tables: {q: {experience: {source: pool, event: death, age_bands: 40}, second_order: [trim: {ages: [50, 60]}]}}}}
  - {model: Reference, at: tables.q.reference, labels: [reason], keys: {source: given, tolerance: 1, relative_tolerance: 9, ages: [40, 41], blocking: true},
     study: {sources: *priced, tables: {q: {start_from: given, loading: {direction: up}, reference: {source: low, blocking: false}}}},
     refused: {order: first}}
  - {model: Loading, study: *loaded, at: tables.q.loading, labels: [reason],
     keys: {direction: down, fluctuation: null, margins: [], further: [{name: more, rate: 0.1}], total_decimals: 1, basis: unrounded}}
  - {model: Loading, study: {sources: *priced, tables: *q}, at: tables.q.loading, keys: {start_from: low}}
  - {model: Fluctuation, study: {sources: *priced, tables: *q}, at: tables.q.loading.fluctuation, labels: [reason], keys: {rate: 0.2}}
  - {model: Fluctuation, study: {<<: *loaded, sources: {pool: *pool, other: {<<: *pool, filters: [{column: age, range: [40, 50]}]}}},
     at: tables.q.loading.fluctuation, keys: {portfolio: 9000, source: other, ages: [40, 50], confidence: 0.9, per_sex: true, male_share: 0.9, decimals: 1}}
  - {model: Margin, study: *loaded, at: tables.q.loading.margins.0, labels: [name, reason], keys: {rate: 0.3}}
  - {model: Thresholds, study: {<<: *graduated, checks: {}}, at: checks,
     keys: {fit_level: 0.9999, roughness: 9, earliest_entry_age: 35, jump: 0}}
  - {model: Thresholds, study: {<<: *graduated, checks: {actual_to_expected: 0, actual_to_expected_errors: 0}}, at: checks,
     keys: {actual_to_expected: 1, actual_to_expected_errors: 9}}
  - {model: Thresholds, at: checks, keys: {missing_ages: 9},
     study: {<<: *cells, tables: {q: {experience: {source: pool, ages: [29, 60]}}}, checks: {}}}
  - {model: Thresholds, at: checks, keys: {unmatched_filter_values: 1},
     study: {<<: *cells, sources: {pool: {<<: *pool, filters: [{column: tariff, exclude: 7}]}}, checks: {}}}
  - {model: Thresholds, at: checks, keys: {silent_delivery_events: 100000},
     study: {<<: *cells, sources: {pool: {kind: cells, path: silent.csv}}, checks: {}}}
  - {model: Thresholds, at: checks, keys: {empty_deliveries: 0, delivery_spread: 3}, study: {<<: *cells, checks: {}}}
  - {model: Thresholds, study: {<<: *graduated, checks: {}}, at: checks, keys: {tail_error: 9}}
  - {model: Thresholds, at: checks, keys: {min_amount_events: 500},
     study: {<<: *cells, tables: {q: {experience: {source: pool, weighting: amount}}}, checks: {}}}
  - {model: Thresholds, at: checks, keys: {tail_spread: 99},
     study: {sources: {given: {<<: *rates, filters: [{column: sex, values: male}]}}, checks: {},
             tables: {q: {start_from: given, second_order: [logistic: {support: [60, 70], ages: [71, 120]}]}}}}

  - model: Basis
    study: *valued
    at: bases.b
    labels: [title, reason]
    keys: {convention: monthly, order: second, mortality: low, annuitant_mortality: low, incidence: low, reactivation: low, disabled_mortality: low,
           male_share: 0.5, zillmer: 0.02, zillmer_years: 2, lapse: 0.1, costs: {}}
  - {model: Basis, study: *care, at: bases.b, keys: {care: {levels: [{pays: 1, incidence: q, mortality: q}]}}}
  - {model: Care, study: *care, at: bases.b.care, keys: {factor: 0.8, levels: [{pays: 0.5, incidence: q, mortality: q}]}}
  - {model: CareLevel, study: *care, at: bases.b.care.levels.0, keys: {pays: 0.6, incidence: low, mortality: low}}
  - {model: Result, study: *valued, at: valuations.v, labels: [title, reason], refused: {kind: comparison}}
  - {model: ValueGrid, study: *valued, at: valuations.v, keys: {basis: c, elapsed: 1}}
  - {model: ModelContracts, study: *valued, at: valuations.v,
     keys: {products: disability, sexes: male, entry_ages: 41, end_ages: 51, benefit_end_age: 56, benefit: 2, interest: 0.02}}
  - {model: ModelContracts, at: valuations.v, keys: {birth_year: 1961},
     study: {<<: *valued, bases: {b: {mortality: q, order: second}}, valuations: {v: {<<: *grid, products: deferred_annuity, birth_year: 1960}},
             tables: {q: {start_from: given, second_order: [generation: {base_year: 2000, birth_years: [1960, 1961], trend: 0.01}]}}}}
  - {model: Comparison, at: valuations.v, keys: {old: c, new: c},
     study: {<<: *valued, valuations: {v: &two {kind: comparison, old: b, new: mixed, products: disability, entry_ages: 40, end_ages: 50, interest: 0}}}}
  - {model: TopUpFactors, study: {<<: *valued, valuations: {v: {<<: *two, kind: top_up_factors, attained_ages: 45}}}, at: valuations.v,
     keys: {old: c, new: c, attained_ages: 46}}
  - {model: ReactivationDeduction, at: valuations.v, refused: {products: term},
     study: {<<: *valued, valuations: {v: {kind: reactivation_deduction, basis: b, sexes: male, entry_ages: 40, end_ages: 50, interest: 0}}},
     keys: {basis: c, variant: {margins: {error: 0}}, acquisition_costs: 0.01, collection_costs: 0.01, claims_costs: 0.01}}
  - {model: TopUp, study: *top_up, at: valuations.v, keys: {contracts: other, old: mixed, new: mixed, interest: 0.02, variants: [], zillmer_limit: 0.01}}
  - {model: InterestRule, study: *top_up, at: valuations.v.interest, keys: {previous: 0.02, maximum_at_issue: 0.02, current_maximum: 0.02}}
  - {model: Variant, study: *top_up, at: valuations.v.variants.0, labels: [name, reason], keys: {margins: {change: 0}, fluctuation: own_size, roles: incidence}}
  - {model: UnisexControl, study: *control, at: valuations.v,
     keys: {contracts: other, unisex: other_mix, by_sex: c, interest: 0.02, by: channel, error_margin_share: 0.5, blocking: true, years_ahead: [0, 2]}}
  - {model: UnisexControl, study: {<<: *valued, valuations: {v: {<<: *c, error_margin_share: 0.5, years_ahead: 2}}}, at: valuations.v,
     keys: {error_margin: change, demixing: {}}}
  - {model: Demixing, study: {<<: *valued, valuations: {v: {<<: *c, years_ahead: 2, demixing: {}}}}, at: valuations.v.demixing,
     keys: {basis: c, lapse: {men: 0.1, women: 0}}}

  - {model: OfExperience, study: *compared, at: analyses.a, keys: {experience: {source: pool, ages: [40, 50]}}}
  - {model: Basis, study: {<<: *valued, bases: {b: {<<: *basis, lapse: 0.1}}}, at: bases.b, keys: {surrender: 0.5}}
  - {model: Expenses, study: {<<: *valued, bases: {b: {<<: *basis, costs: {}}}}, at: bases.b.costs,
     keys: {acquisition: 0.01, collection: 0.01, administration: 0.01}}
  - {model: LifeTable, study: {<<: *valued, valuations: {v: {kind: life_table, table: q, interest: 0}}}, at: valuations.v,
     keys: {table: q.first_order, interest: 0.01, last_expectancy: 9}}
  - {model: AnnuityRatios, study: {<<: *valued, valuations: {v: {<<: *two, kind: annuity_ratios, claim_years: 2}}}, at: valuations.v,
     keys: {old: other_mix, new: other_mix, claim_years: 3}, refused: {products: term}}
  - model: ClaimsTopUp
    study:
      <<: *valued
      sources: {<<: *priced, held: {kind: contracts, path: claims.csv}, other: {kind: contracts, path: other_claims.csv}}
      valuations: {v: {kind: claims_top_up, contracts: held, old: b, new: b, interests: 0}}
    at: valuations.v
    keys: {contracts: other, old: mixed, new: mixed, interests: 0.01, end_ages: 55, variants: [{margins: {error: 0}}]}

  - model: Simulation
    study: *simulated
    at: simulation
    keys: {seed: 2, policies: 601, companies: 2, window: {from: 2011-01-01, to: 2014-12-31}, truth: {mortality: high}, formats: csv, male_share: 0.5,
           entry_ages: [32, 40], end_ages: [61], lapse: 0.1, selection: [0.1], characteristics: {}, reporting: [1], reported_until: 2015-12-31,
           before_expiry: [0.5], claims_multiple: 2, earlier_claims: 0.1}
  - {model: Simulation, study: *simulated, at: simulation, refused: {kind: extracts, declined: 0.2, months_to_decide: 6}}
  - {model: Truth, study: *simulated, at: simulation.truth, keys: {mortality: given, incidence: given, reactivation: given, disabled_mortality: given}}
  - {model: Group, study: *simulated, at: simulation.characteristics.plan.A, keys: {level: 2}, refused: {share: 0.5}}
