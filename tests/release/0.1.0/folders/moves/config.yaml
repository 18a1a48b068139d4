kind: moves
name: moves
seed: 0
deposit:
  blocks: /srv/planning/inputs/bench.csv
  grade: ni
  realisations: ni_*
  columns: {}
weeks: 6.0
machines:
  dragline:
    rate: {min: 500.0, max: 1500.0}
    start: [1, 1]
    move_cost: 20.0
mill:
  rate: {min: 900.0, max: 1000.0}
  grade: {min: 0.93, max: 0.98}
stockpiles:
  low:
    accepts: {min: 0.9, max: 0.93}
    capacity: 3000.0
    tonnes: 1000.0
new_face_cost: 0.0
remnant: 1.0
method: heuristic
compare: []
effort: 1.0
priorities: {to_low: 0.1, to_high: 0.01, from_low: 0.0, from_high: 0.0}
