name: sweep
deposit:
  block_size: [10, 10, 10]
  grades:
    cu: {realisations: cu_*, unit: '%'}
    as: {unit: ppm}
  blocks: /srv/planning/inputs/blocks.csv
  keep: [lease]
realisations: {plan: 6, test: 6}
mine:
  slope: {angle: 45}
  periods: 3
  cost: 2
  tonnes: {max: 20000.0}
destinations:
  mill:
    cost: 10
    products:
      cu: {price: 5000, recovery: 0.8}
    tonnes: {max: 9000.0}
plans:
  baseline: {model: deterministic, method: greedy}
sweep:
  list:
  - {name: short, mine.periods: 2}
  grid:
    destinations.mill.products.cu.price: [4000, 6000]
