# Marvin, from MineLib (Espinoza, Goycoolea, Moreno and Newman 2013), drilled, for `pithedge bench ranks`.
name: marvin
seed: 1
deposit:
  block_size: [30, 30, 30]
  grades:
    cu: {unit: "%"}
    au: {unit: g/t}
  drilled:
    blocks: ${PITHEDGE_DATA}/minelib/marvin/marvin.blocks
    spacing: 120
  header: [id, i, j, k, tonnes, au, cu, profit]
  grid: {origin: [0, 0, 0]}
geostat:
  model: stationary                     # so that the solvers are measured on ground that stays the same
  cutoff: {cu: 0.3}
realisations: {plan: 20, test: 8}
mine:
  slope: {angle: 45, benches: 8}
  periods: 6
  discount_rate: 0.10
  cost: 0.9
  tonnes: {max: 60e6}
destinations:
  mill:
    cost: 4
    products:
      cu: {price: 1280, per: t, recovery: 0.88}
      au: {price: 11.8, per: g, recovery: 0.60}
    tonnes: {max: 20e6}
plans:
  hedged: {model: scenarios, method: ph}
