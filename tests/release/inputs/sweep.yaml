extends: blocks.yaml
plans:
  baseline: {method: greedy}
  hedged: null
sweep:
  grid:
    destinations.mill.products.cu.price: [4000, 6000]
  list:
    - {name: short, mine.periods: 2}
