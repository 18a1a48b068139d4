kind: schedule
name: orebody
seed: 0
deposit:
  length_unit: m
  block_size: [20.0, 20.0, 10.0]
  density: 2.7
  grades:
    cu: {unit: '%'}
  synthetic:
    shape: [6, 6, 4]
    holes: 9
    core_grade: 0.9
    variability: 0.7
  columns: {}
  keep: []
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
realisations: {plan: 2, test: 2}
