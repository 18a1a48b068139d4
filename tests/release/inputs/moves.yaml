kind: moves
deposit: {blocks: bench.csv, grade: ni, realisations: "ni_*"}
weeks: 6
machines:
  dragline: {rate: {min: 500, max: 1500}, start: [1, 1], move_cost: 20}
mill: {rate: {min: 900, max: 1000}, grade: {min: 0.93, max: 0.98}}
stockpiles:
  low: {accepts: {min: 0.90, max: 0.93}, capacity: 3000, tonnes: 1000}
method: heuristic
