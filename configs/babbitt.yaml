# Cu-Ni drilling from the Duluth Complex, Minnesota (NRRI report TR-2003/21, by way of pygslib).
# Set PITHEDGE_DATA to the folder that holds babbitt/.
name: babbitt
seed: 7
deposit:
  length_unit: ft
  block_size: [200, 200, 50]
  density: 2.9
  grades:
    cu: {column: CU, unit: "%"}
    ni: {column: NI, unit: "%"}
  drillholes:
    collar: ${PITHEDGE_DATA}/babbitt/collar.csv
    survey: ${PITHEDGE_DATA}/babbitt/survey.csv
    assay: ${PITHEDGE_DATA}/babbitt/assay.csv
    unassayed: 0
  grid: {origin: [2287000, 412500, 600], shape: [102, 68, 21]}
geostat:
  cutoff: {cu: 0.2}
realisations: {plan: 10, test: 20}
mine:
  slope: {angle: 45, benches: 8}
  periods: 12
  discount_rate: 0.10
  cost: 2.2
  tonnes: {max: 120e6}
routing: optimal
destinations:
  mill:
    cost: 14
    products:
      cu: {price: 3.5, per: lb, recovery: 0.88}
      ni: {price: 7.0, per: lb, recovery: 0.60}
    tonnes: {min: 36e6, max: 40e6, shortfall_cost: 4}
plans:
  baseline: {model: deterministic}
  hedged: {model: scenarios, method: ph}
