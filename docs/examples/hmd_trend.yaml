# From the Human Mortality Database to a loaded generation table. Download a country's Deaths_1x1.txt and
# Exposures_1x1.txt from mortality.org, and put them as they are into a folder hmd/ beside this file.
format: 1
name: hmd_trend
title: Generation tables from a population's trend

sources:
  hmd: {kind: cells, credit: Human Mortality Database, path: hmd, exposure_kind: central}
  dav2008t: {kind: study, study: dav2008t, table: mortality}

tables:
  population:
    title: The population, projected by Lee-Carter
    experience: &years {source: hmd, ages: [55, 89], filters: [{column: year, range: [1970, null]}]}
    second_order:
      - project: &model
          model: lee_carter
          birth_years: [1950, 1980]
          every: 10
          year_weights: {2020-2022: 0}
          reason: The pandemic years say nothing about the trend
      - law: &closing {name: denuit_goderniaux, support: [87, 89], ages: [90, 130]}

  prudent:
    title: The same, at the 10 % quantile
    experience: *years
    second_order:
      - project: {<<: *model, quantile: 0.1, draws: 200}
      - law: *closing

  insured:
    title: An insured base table with the population's trend
    start_from: dav2008t
    second_order:
      - trim: {ages: [55, 121]}
      - generation: &cohorts {base_year: 2003, birth_years: [1950, 1980], every: 10, trend: population}
    loading: {direction: down, margins: [{name: error, rate: 0.15}], start_from: dav2008t}
    first_order:
      - trim: {ages: [55, 121]}
      - generation: {<<: *cohorts, trend: prudent, margin: 0.0025, forward_only: true}
    decimals: 6

analyses:
  back_test: {kind: back_test, experience: {<<: *years, filters: [{column: year, range: [1970, 2019]}]}, years: [1970, 2009]}
