# Run 3 of the nickel laterite mine of Posaner 1974, §2.2. The loader's centre, new_face_cost and
# remnant are ours: the thesis does not give them.
kind: moves
name: posaner-moves
deposit:
  blocks: ../experiments/pithedge_experiments/papers/posaner/tables/nickel_set_II.csv
  grade: ni
weeks: 100
machines:
  dragline:
    rate: {min: 9000, max: 30000}       # tonnes a week
    area: {columns: [1, 9]}
    start: [4, 3]                       # row, column
    move_cost: 20
    factors: ../experiments/pithedge_experiments/papers/posaner/tables/dragline_penalty_factors.csv
  loader:
    rate: {min: 6750, max: 22500}
    area: {columns: [10, 16]}
    start: [6, 13]
    centre: [6.5, 11.5]                 # factors grow with distance from the first cut, as the dragline's do
mill:
  rate: {min: 31500, max: 42000}
  grade: {min: 0.93, max: 0.98}
stockpiles:
  low: {accepts: {min: 0.90, max: 0.93}, capacity: 78000, tonnes: 78000}
  high: {accepts: {min: 0.981, max: 1.01}, capacity: 18000, tonnes: 18000}   # above 0.98
new_face_cost: 100
remnant: 1000
method: search
compare: [heuristic]
mill_efficiency: 0.995
