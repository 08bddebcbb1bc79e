# DAV 2008 T's splice ages, found from the population's own files. Put your copies beside this file:
#   destatis_2002_04.csv                     sex, age, value: the German life table 2002/2004
#   hmd_germany_population_2003_01_01.csv    sex, age, value: the population
format: 1
name: dav2008t_population
title: DAV 2008 T, joined to the population where the two are closest

sources:
  pool: {kind: cells, path: ../../studies/dav2008t/experience.csv, columns: {events: deaths}}
  life_table: {kind: rates, credit: Statistisches Bundesamt, path: destatis_2002_04.csv}
  people: {kind: weights, credit: Human Mortality Database, path: hmd_germany_population_2003_01_01.csv}

tables:
  population:
    start_from: life_table
    second_order: [whittaker_henderson: {order: 2, smoothing: 0.1, ages: [1, 100], weights: people}]
  mortality:
    experience: {source: pool, ages: [15, 75]}
    second_order:
      - whittaker_henderson: {order: 3, smoothing: 0.5}
      - splice: {with: population, below: {closest: [15, 30]}, above: {closest: [60, 75]}}
