# Each model of risk.
extends: blocks.yaml
destinations:
  mill:
    tonnes: {min: 4e3, max: 9e3, shortfall_cost: 5}
plans:
  baseline: null
  hedged: {method: direct, iterations: null, measures: [vss, evpi]}
  averse: {model: scenarios, method: direct, cvar_weight: 0.5, frontier: [0, 1]}
  reliable: {model: chance-constrained, confidence: 0.7, guard: false}
  surest: {model: risk-discounted, frontier: [0, 1]}
