# A generated deposit with an impurity, for `pithedge bench ablation`, which adds the limits.
name: ablation
seed: 1
deposit:
  block_size: [20, 20, 15]
  density: 2.7
  grades:
    cu: {unit: "%"}
    s: {unit: "%"}
  synthetic: {shape: [32, 32, 11], holes: 25}
geostat:
  model: stationary                     # so that the solvers are measured on ground that stays the same
  cutoff: {cu: 0.2}
realisations: {plan: 20, test: 0}
mine:
  slope: {angle: 45}
  periods: 6
  discount_rate: 0.10
  cost: 2.5
  tonnes: {max: 14e6}
destinations:
  mill:
    cost: 18
    products:
      cu: {price: 3.5, per: lb, recovery: 0.88}
    tonnes: {max: 6e6}
plans:
  hedged: {model: scenarios}
