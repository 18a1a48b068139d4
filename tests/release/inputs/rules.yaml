# A stockpile, a blend, operating rules and finer economics.
extends: blocks.yaml
mine:
  slope: {angle: null, pattern: "1:5"}
  sinking_rate: 2
  barred: [{column: lease, values: [theirs]}]
  mined_out: [{x: [1000, 1010], z: [20, 30]}]
  dilution: 0.05
  ore_loss: 0.02
  cost_per_bench: 0.1
  fixed_cost: 1000
destinations:
  mill:
    tonnes: {max: 6e3}
    grades: {as: {max: 180, excess_cost: 0.05}}
  low_grade: {stockpile: {feeds: mill, capacity: 10e3, rehandling_cost: 0.3}}
plans:
  baseline: {method: direct}
  hedged: null
  ruled:
    model: deterministic
    mine: {exposed_ore: {grade: cu, metal: 8}, width: {bottom: 20, slivers: 0.3}}
