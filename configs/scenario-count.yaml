# How many scenarios does a hedged plan need? Each seed draws new planning and test realisations of
# one deposit, and within a seed every count is judged on the same test ones.
name: How many scenarios
deposit:
  block_size: [20, 20, 15]
  density: 2.7
  grades: {cu: {unit: "%"}}
  synthetic: {shape: [8, 8, 4], holes: 9, seed: 7}
realisations: {test: 100}
mine: {periods: 3, cost: 2.5, tonnes: {max: 600e3}}
destinations:
  mill:
    cost: 18
    products: {cu: {price: 3.5, per: lb, recovery: 0.88}}
    tonnes: {min: 350e3, max: 400e3, shortfall_cost: 8}
plans:
  baseline: {model: deterministic}
  hedged: {model: scenarios, method: direct}
sweep:
  grid:
    realisations.plan: [2, 5, 10, 20, 50]
    seed: [1, 2, 3, 4, 5]
