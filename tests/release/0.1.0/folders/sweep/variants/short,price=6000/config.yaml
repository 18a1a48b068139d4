kind: schedule
name: short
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
  slope:
    angle: 45.0
    by_rock: {}
    benches: 8
  periods: 2
  discount_rate: 0.1
  cost: 2.0
  tonnes: {max: 20000.0}
  cost_per_bench: 0.0
  fixed_cost: 0.0
  dilution: 0.0
  ore_loss: 0.0
  barred: []
  mined_out: []
routing: optimal
destinations:
  mill:
    cost: 10.0
    products:
      cu:
        price: 6000.0
        per: t
        recovery: 0.8
        recovery_by_rock: {}
        selling_cost: 0.0
        royalty: 0.0
    tonnes: {max: 9000.0}
    grades: {}
    cutoff: {}
plans:
  baseline:
    model: deterministic
    method: greedy
    benefit: block
    mine: {}
    measures: []
    basis: estimate
