# The porphyry in a million blocks, for `pithedge bench million`.
extends: porphyry.yaml
name: million
deposit:
  block_size: [10, 10, 7.5]
  synthetic: {shape: [144, 144, 50], holes: 144}
realisations: {plan: 50, test: 5}
mine:
  slope: {angle: 45, benches: null}
  periods: 20
  tonnes: {max: 42e6}
destinations:
  mill:
    tonnes: {min: 18e6, max: 20e6, shortfall_cost: 4}
plans:
  hedged: {model: scenarios, method: direct}
