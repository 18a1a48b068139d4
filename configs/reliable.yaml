# A mill that must get between 2.0 and 3.4 Mt in each period. A plan on the estimate runs at those
# limits, and so often misses them. It needs no data.
name: reliable
seed: 1
deposit:
  block_size: [25, 25, 15]
  density: 2.7
  grades:
    cu: {unit: "%"}
  synthetic: {shape: [20, 20, 7], holes: 36}
  margin: 60
realisations: {plan: 100, test: 200}
mine:
  periods: 4
  cost: 2.5
  tonnes: {max: 7e6}
routing: cutoff
destinations:
  mill:
    cost: 20
    products:
      cu: {price: 3.5, per: lb, recovery: 0.88}
    tonnes: {min: 2.0e6, max: 3.4e6}
plans:
  baseline: {model: deterministic}
  reliable: {model: chance-constrained, confidence: 0.9}
  hedged: {model: chance-constrained, confidence: 0.9, method: ph}
