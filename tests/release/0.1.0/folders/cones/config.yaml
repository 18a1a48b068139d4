kind: cones
name: cones
seed: 0
pit: {}
order:
  tonnes: 160000.0
  grades:
    fe: {min: 59.8, max: 60.2}
types:
- count: 10
  tonnes: 8000.0
  grades: {fe: 62.0}
  deviations: {fe: 1.0}
- count: 10
  tonnes: 8000.0
  grades: {fe: 58.0}
  deviations: {fe: 1.0}
- count: 10
  tonnes: 8000.0
  grades: {fe: 60.0}
  deviations: {fe: 3.0}
finish: 0.2
confidence: 0.99
draws: 200
