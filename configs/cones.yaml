# The case study of Sweatman et al. 2018, section 5. With `--set kind=policy` it tries our policy.
kind: cones
order: {tonnes: 800e3, grades: {fe: {min: 59.9, max: 60.1}}}
types:
  - {count: 20, tonnes: 8000, grades: {fe: 60}, deviations: {fe: 1}}
  - {count: 20, tonnes: 8000, grades: {fe: 63}, deviations: {fe: 1}}
  - {count: 20, tonnes: 8000, grades: {fe: 57}, deviations: {fe: 1}}
  - {count: 20, tonnes: 8000, grades: {fe: 60}, deviations: {fe: 3}}
  - {count: 20, tonnes: 8000, grades: {fe: 63}, deviations: {fe: 3}}
  - {count: 20, tonnes: 8000, grades: {fe: 57}, deviations: {fe: 3}}
