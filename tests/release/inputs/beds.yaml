kind: beds
deposit: {blocks: bench.csv}
periods: 2
production: 5000
machines:
  shovel: {advance: south, tonnes: {max: 6000}}
constituents:
  ni: {min: 0.97, shortfall_cost: 1000, realisations: "ni_*"}
compare: [period-by-period]
