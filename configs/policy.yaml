# One order under slopes and correlated grades: four faces, each in 250 unseen realisations.
kind: policy
seed: 2
pit: {generated: [24, 24, 6]}           # for your own blocks, see docs/blending.md
realisations: {plan: 20, test: 250}
order: {tonnes: 320e3, grades: {fe: {min: 58.9, max: 59.1}}}
faces:
  positions: [[150, 150], [450, 150], [150, 450], [450, 450]]
  ore: {fe: {min: 55}}
