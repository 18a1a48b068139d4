kind: beds
name: beds
seed: 0
deposit:
  blocks: /srv/planning/inputs/bench.csv
  columns: {}
  neighbours: sides
periods: 2
production: 5000.0
machines:
  shovel:
    advance: south
    tonnes: {min: 0.0, max: 6000.0}
constituents:
  ni: {realisations: ni_*, min: 0.97, shortfall_cost: 1000.0, excess_cost: 1.0, value: 0.0}
method: mip
compare: [period-by-period]
effort: 1.0
