# How large a mill should the demo's deposit have? Each size gets its own plan, life and capital.
extends: demo.yaml
name: hill of value
mine: {periods: 14, overhead: 10e6, tonnes: {max: 16e6}, phases: null}
destinations: {mill: {tonnes: {min: null, shortfall_cost: null}}}
plans: {baseline: null, hedged: {method: direct}}
finance:
  scaling: {capacity: mill, tonnes: 4.5e6, exponent: 0.6}
sweep:
  grid: {destinations.mill.tonnes.max: [2e6, 3e6, 4.5e6, 6e6, 8e6]}
