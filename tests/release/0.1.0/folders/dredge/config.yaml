kind: dredge
name: dredge
seed: 0
deposit:
  blocks: /srv/planning/inputs/sand.csv
  block_size: [100.0, 200.0]
  split: [1, 1]
  grade: fe
  realisations: fe_*
  columns: {}
product: {price: 6.0, grade: 59.0, recovery: 0.47}
dredge: {rate: 2000000.0, cost: 0.38, discount_rate: 0.2, end: south}
method: exact
compare: [search]
effort: 1.0
two_stage: {look_ahead: true, second_pass: true, branch_and_bound: true}
