# The table of Austrian insured lives 2012-16 cannot ship with Tafelwerk. Put your own copy beside this file:
#   austria_insured_2012_16_table.csv   sex, age, exposure (central), deaths, published
format: 1
name: austria
title: Austrian insured lives 2012-16
description: The published tail from 76 on is not derived here, because its method is not known.

sources:
  pool:
    kind: cells
    credit: &avoe Aktuarvereinigung Österreichs (AVÖ)
    path: austria_insured_2012_16_table.csv
    exposure_kind: central
    columns: {events: deaths}
    filters: [{column: age, range: [0, 99], reason: The file has no exposure at the highest ages}]
  published: {kind: rates, credit: *avoe, path: austria_insured_2012_16_table.csv, columns: {rate: published}}

tables:
  mortality:
    experience: {source: pool, ages: [0, 99]}
    second_order:
      - whittaker_henderson: {order: 2, smoothing: 0.5, scale: log, dispersion: estimated}
      - trim: {ages: [0, 75]}
    reference: {source: published, relative_tolerance: 0.000002}
