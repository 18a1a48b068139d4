kind: schedule
name: rules
seed: 0
deposit:
  length_unit: m
  block_size: [10.0, 10.0, 10.0]
  grades:
    cu: {unit: '%', realisations: cu_*}
    as: {unit: ppm}
  blocks: /srv/planning/inputs/blocks.csv
  columns: {}
  keep: [lease]
  sheets: {}
geostat:
  indicator_cutoffs: []
  top_cut: {}
  domains: {}
  ore_domains: []
  contacts: simulated
  variograms: {}
  kriging: ordinary
  search: {samples: 32, per_hole: 6}
  far_ground: barren
realisations: {plan: 6, test: 6}
mine:
  slope: {pattern: 1:5}
  periods: 3
  discount_rate: 0.1
  cost: 2.0
  tonnes: {max: 20000.0}
  cost_per_bench: 0.1
  fixed_cost: 1000.0
  dilution: 0.05
  ore_loss: 0.02
  sinking_rate: 2
  barred:
  - column: lease
    values: [theirs]
  mined_out:
  - x: [1000.0, 1010.0]
    z: [20.0, 30.0]
routing: optimal
destinations:
  mill:
    cost: 10.0
    products:
      cu:
        price: 5000.0
        per: t
        recovery: 0.8
        recovery_by_rock: {}
        selling_cost: 0.0
        royalty: 0.0
    tonnes: {max: 6000.0}
    grades:
      as: {max: 180.0, excess_cost: 0.05}
    cutoff: {}
  low_grade:
    cost: 0.0
    products: {}
    tonnes: {}
    grades: {}
    cutoff: {}
    stockpile: {feeds: mill, capacity: 10000.0, rehandling_cost: 0.3}
plans:
  baseline:
    model: deterministic
    method: direct
    mine: {}
    measures: []
    basis: estimate
  ruled:
    model: deterministic
    method: direct
    mine:
      exposed_ore: {grade: cu, metal: 8}
      width: {bottom: 20, slivers: 0.3}
    measures: []
    basis: estimate
