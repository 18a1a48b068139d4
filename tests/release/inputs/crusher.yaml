kind: crusher
diggers:
  north: {rate: 2, uniform: {min: 52, max: 62}}
stockpiles: {grades: [55, 56, 57, 58, 59, 60, 61, 62], loads: 10, capacity: 30}
crusher_rate: 2
builds: {count: 2, loads: 10, target: 58}
