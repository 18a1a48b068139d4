# What each operating rule costs on Marvin, from MineLib (Espinoza, Goycoolea, Moreno and Newman 2013;
# minelib.org). Set PITHEDGE_DATA to the folder that holds minelib/.
name: marvin-rules
deposit:
  block_size: [30, 30, 30]
  grades:
    cu: {unit: "%"}
    au: {unit: g/t}
  blocks: ${PITHEDGE_DATA}/minelib/marvin/marvin.blocks
  header: [id, i, j, k, tonnes, au, cu, profit]
  grid: {origin: [0, 0, 0]}
realisations: {plan: 0, test: 0}
mine:
  periods: 7
  cost: 0.9
  tonnes: {max: 60e6}
destinations:
  mill:
    cost: 4
    products:
      cu: {price: 1280, recovery: 0.88}
      au: {price: 11.8, per: g, recovery: 0.60}
    tonnes: {max: 20e6}
plans:
  baseline: {model: deterministic}
  exposed:
    model: deterministic
    mine: {exposed_ore: &exposed {grade: cu, cutoff: 0.4, metal: 100e3, equivalent: true}}
  sinking:
    model: deterministic
    mine: {sinking_rate: 5}
  wide:
    model: deterministic
    mine: {width: {working: 90}}
  all:
    model: deterministic
    mine: {exposed_ore: *exposed, sinking_rate: 5, width: {working: 90}}
