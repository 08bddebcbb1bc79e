# DAV 2008 T R/NR cannot ship with Tafelwerk. Put your own copy beside this file:
#   dav2008t_smokers.csv   sex, age, nonsmoker_factor, smoker_ratio, nonsmoker_2, smoker_2
# The factor is 1 / (1 + smokers' share × (ratio − 1)).
format: 1
name: dav2008t_smokers
title: DAV 2008 T for smokers and non-smokers

sources:
  aggregate: {kind: study, study: dav2008t, table: mortality}
  to_nonsmokers: {kind: factors, path: &file dav2008t_smokers.csv, columns: {factor: nonsmoker_factor}}
  to_smokers: {kind: factors, path: *file, columns: {factor: smoker_ratio}}
  official_nonsmokers: {kind: rates, path: *file, columns: {rate: nonsmoker_2}}
  official_smokers: {kind: rates, path: *file, columns: {rate: smoker_2}}

tables:
  nonsmokers:
    start_from: aggregate
    second_order: [age_factor: {source: to_nonsmokers}]
    loading: &loading
      direction: up
      margins: [{name: all, rate: 0.45}]
      start_from: official_nonsmokers
      reason: The official first order rests on the official second order, which differs in a few last digits
    first_order: [bound: {at_most: aggregate.first_order}]
    decimals: 6
  smokers:
    start_from: aggregate
    second_order: [age_factor: {source: to_nonsmokers}, age_factor: {source: to_smokers}]
    loading: {<<: *loading, start_from: official_smokers}
    decimals: 6
