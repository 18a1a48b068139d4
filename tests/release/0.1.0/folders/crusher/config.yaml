kind: crusher
name: crusher
seed: 0
pit: {}
diggers:
  north:
    rate: 2
    uniform: {min: 52.0, max: 62.0, step: 1.0}
stockpiles:
  grades: [55.0, 56.0, 57.0, 58.0, 59.0, 60.0, 61.0, 62.0]
  loads: 10
  capacity: 30
  finite: true
builds: {count: 2, loads: 10, target: 58.0, tolerance: 0.0}
crusher_rate: 2
