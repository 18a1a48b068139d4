# MineLib's kd, for `pithedge bench phases`. Its prices are a straight line through its block values.
name: kd
deposit:
  block_size: [20, 20, 15]
  grades:
    cu: {unit: "%"}
  blocks: ${PITHEDGE_DATA}/minelib/kd/kd.blocks
  header: [id, i, j, k, tonnes, value, destination, cu, profit]
  grid: {origin: [0, 0, 0]}
mine:
  periods: 12
  discount_rate: 0.15
  cost: 0.75
destinations:
  mill:
    cost: 2.8
    products:
      cu: {price: 1320}
    cutoff: {cu: 0.32}
    tonnes: {max: 10e6}
