kind: sequence
deposit:
  block_size: [10, 10, 10]
  grades:
    cu: {realisations: "cu_*", unit: "%"}
  blocks: blocks.csv
realisations: {plan: 6, test: 0}
ore: {cu: {min: 0.3}}
