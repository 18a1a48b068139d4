# Every way of handling geological risk, side by side on one generated deposit. It needs no data.
name: risk
seed: 1
deposit:
  block_size: [25, 25, 15]
  density: 2.7
  grades:
    cu: {unit: "%"}
  synthetic: {shape: [20, 20, 7], holes: 36}
  margin: 60
geostat:
  cutoff: {cu: 0.3}
realisations: {plan: 100, test: 200}
mine:
  slope: {angle: 45, benches: 8}
  periods: 4
  discount_rate: 0.10
  cost: 2.5
  tonnes: {max: 7e6}
destinations:
  mill:
    cost: 20
    products:
      cu: {price: 3.5, per: lb, recovery: 0.88}
    tonnes: {min: 2.5e6, max: 2.8e6, shortfall_cost: 8}
plans:
  baseline: {model: deterministic}
  surest-first: {model: risk-discounted, risk_rate: 0.1, frontier: [0, 0.5, 0.8, 1]}
  hedged: {model: scenarios, method: direct, measures: [vss, gap]}
  reduced: {model: scenarios, method: ph, reduce_to: 10}
  averse: {model: scenarios, method: direct, cvar_weight: 0.5, frontier: [0, 1]}
  reliable: {model: chance-constrained, confidence: 0.9}
