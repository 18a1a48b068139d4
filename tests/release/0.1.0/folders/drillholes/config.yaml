kind: schedule
name: drillholes
seed: 0
deposit:
  length_unit: m
  block_size: [50.0, 50.0, 30.0]
  density: 2.7
  grades:
    cu: {column: CU_PCT, unit: '%'}
  drillholes: {collar: /srv/planning/examples/drillholes/collar.csv, survey: /srv/planning/examples/drillholes/survey.csv, assay: /srv/planning/examples/drillholes/assay.csv, faulty_holes: refuse}
  columns: {}
  keep: []
  sheets: {}
geostat:
  cutoff: {cu: 0.2}
  indicator_cutoffs: []
  top_cut: {}
  domains: {}
  ore_domains: []
  contacts: simulated
  variograms:
    cu:
      azimuth: 0.0
      dip: 0.0
      rake: 0.0
      nugget: 0.02
      structures:
      - shape: spherical
        sill: 0.1
        ranges: [150.0, 150.0, 60.0]
    cu_scores:
      azimuth: 0.0
      dip: 0.0
      rake: 0.0
      nugget: 0.1
      structures:
      - shape: spherical
        sill: 0.9
        ranges: [150.0, 150.0, 60.0]
  kriging: ordinary
  search: {samples: 32, per_hole: 6}
  far_ground: barren
realisations: {plan: 3, test: 4}
mine:
  slope:
    angle: 45.0
    by_rock: {}
    benches: 8
  periods: 3
  discount_rate: 0.1
  cost: 2.5
  tonnes: {max: 3000000.0}
  cost_per_bench: 0.0
  fixed_cost: 0.0
  dilution: 0.0
  ore_loss: 0.0
  barred: []
  mined_out: []
routing: optimal
destinations:
  mill:
    cost: 14.0
    products:
      cu:
        price: 3.5
        per: lb
        recovery: 0.88
        recovery_by_rock: {}
        selling_cost: 0.0
        royalty: 0.0
    tonnes: {min: 1500000.0, max: 1600000.0, shortfall_cost: 6.0}
    grades: {}
    cutoff: {}
plans:
  baseline:
    model: deterministic
    method: direct
    mine: {}
    measures: []
    basis: estimate
