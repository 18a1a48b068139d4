kind: cones
order: {tonnes: 160e3, grades: {fe: {min: 59.8, max: 60.2}}}
types:
  - {count: 10, tonnes: 8000, grades: {fe: 62}, deviations: {fe: 1}}
  - {count: 10, tonnes: 8000, grades: {fe: 58}, deviations: {fe: 1}}
  - {count: 10, tonnes: 8000, grades: {fe: 60}, deviations: {fe: 3}}
draws: 200
