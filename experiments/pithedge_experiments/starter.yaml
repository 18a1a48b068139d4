# A starter study. It runs as it is:  pithedge run study.yaml --out run
# Paths are relative to this file. `pithedge reference --out .` writes what every key means.

name: starter
seed: 1

deposit:
  block_size: [20, 20, 15]              # in metres; add `length_unit: ft` for feet
  density: 2.7                          # t/m3
  grades:
    cu: {unit: "%"}                     # %, g/t or ppm; add `column:` if yours has another name
  synthetic: {shape: [20, 20, 8], holes: 25}
  margin: 60                            # barren ground on each side, for the walls of the pit
  # To use your own data, replace `synthetic` and `margin` with one of these:
  # drillholes: {collar: collar.csv, survey: survey.csv, assay: assay.csv}
  # samples: samples.csv                # points with x, y, z and the grades
  # blocks: blocks.csv                  # centroids; cu: {realisations: "cu_*", unit: "%"}

geostat:
  cutoff: {cu: 0.2}                     # what counts as ore, for the ore probability

realisations: {plan: 8, test: 20}       # plans see the first lot, and are judged on the second

mine:
  slope: {angle: 45, benches: 8}
  periods: 5
  discount_rate: 0.10
  cost: 2.5                             # for each tonne mined
  tonnes: {max: 4.5e6}                  # in each period: one number, or a list
  phases: {count: 3, width: 60, benches: 5}   # pushbacks to design; or {column: PHASE}

destinations:                           # waste always exists
  mill:
    cost: 12                            # for each tonne received
    products:
      cu: {price: 3.5, per: lb, recovery: 0.88}
    tonnes: {min: 2.2e6, max: 2.4e6, shortfall_cost: 6}   # a side without a price is hard
    # grades: {cu: {min: 0.4, shortfall_cost: 20}}

plans:
  baseline: {model: deterministic}      # on the kriged estimate
  hedged: {model: scenarios, method: ph}   # on the planning realisations, by progressive hedging
