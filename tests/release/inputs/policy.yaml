kind: policy
pit: {generated: [8, 8, 2]}
realisations: {plan: 10, test: 10}
order: {tonnes: 80e3, grades: {fe: {min: 58, max: 59}}}
