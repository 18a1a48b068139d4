# A generated deposit, with no mine.
deposit:
  block_size: [20, 20, 10]
  density: 2.7
  grades:
    cu: {unit: "%"}
  synthetic: {shape: [6, 6, 4], holes: 9}
realisations: {plan: 2, test: 2}
