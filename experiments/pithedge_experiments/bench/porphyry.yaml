# A generated deposit with over 100,000 blocks in its pit, for `pithedge bench hedging`.
name: porphyry
seed: 1
deposit:
  block_size: [15, 15, 12]
  density: 2.7
  grades:
    cu: {unit: "%"}
  synthetic: {shape: [96, 96, 30], holes: 144}
geostat:
  model: stationary                     # so that the solvers are measured on ground that stays the same
  cutoff: {cu: 0.2}
realisations: {plan: 20, test: 5}
mine:
  slope: {angle: 45, benches: 8}
  periods: 10
  discount_rate: 0.10
  cost: 2.5
  tonnes: {max: 85e6}
destinations:
  mill:
    cost: 14
    products:
      cu: {price: 3.5, per: lb, recovery: 0.88}
    tonnes: {min: 36e6, max: 40e6, shortfall_cost: 4}
plans:
  hedged: {model: scenarios}
