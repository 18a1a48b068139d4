# A ready block model.
deposit:
  block_size: [10, 10, 10]
  grades:
    cu: {realisations: "cu_*", unit: "%"}
    as: {unit: ppm}
  blocks: blocks.csv
  keep: [lease]
realisations: {plan: 6, test: 6}
mine:
  slope: {angle: 45}
  periods: 3
  cost: 2
  tonnes: {max: 20e3}
destinations:
  mill:
    cost: 10
    products:
      cu: {price: 5000, recovery: 0.8}
    tonnes: {max: 9e3}
plans:
  baseline: {model: deterministic, method: exact}
  hedged: {model: scenarios, iterations: 3}
