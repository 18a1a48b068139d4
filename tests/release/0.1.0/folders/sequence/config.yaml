kind: sequence
name: sequence
seed: 0
deposit:
  length_unit: m
  block_size: [10.0, 10.0, 10.0]
  grades:
    cu: {unit: '%', realisations: cu_*}
  blocks: /srv/planning/inputs/blocks.csv
  columns: {}
  keep: []
  sheets: {}
realisations: {plan: 6, test: 0}
pit: {}
directions:
  eastward: {azimuth: 90.0, plunge: 0.0}
  westward: {azimuth: 270.0, plunge: 0.0}
ore:
  cu: {min: 0.3}
