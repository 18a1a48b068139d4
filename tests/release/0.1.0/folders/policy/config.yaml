kind: policy
name: policy
seed: 0
realisations: {plan: 10, test: 10}
pit:
  generated: [8, 8, 2]
order:
  tonnes: 80000.0
  grades:
    fe: {min: 58.0, max: 59.0}
finish: 0.2
