# A generated copper-gold deposit, drilled, simulated and planned twice. It needs no data.
name: demo
seed: 1
deposit:
  block_size: [20, 20, 15]
  density: 2.7
  grades:
    cu: {unit: "%"}
    au: {unit: g/t}
  synthetic: {shape: [28, 28, 10], holes: 36}
  margin: 100
geostat:
  cutoff: {cu: 0.2}
realisations: {plan: 10, test: 30}
mine:
  slope: {angle: 45, benches: 8}
  periods: 6
  discount_rate: 0.10
  cost: 2.5
  tonnes: {max: 9e6}
  phases: {count: 3, width: 60, benches: 6, active: 2}
destinations:
  mill:
    cost: 18
    products:
      cu: {price: 3.5, per: lb, recovery: 0.88}
      au: {price: 1800, per: oz, recovery: 0.60}
    tonnes: {min: 4.2e6, max: 4.5e6, shortfall_cost: 8}
finance: {capital: 300e6, sustaining: 10e6, tax: 0.3, depreciation: 6, closure: 30e6}
plans:
  baseline: {model: deterministic}
  hedged: {model: scenarios, method: ph}
