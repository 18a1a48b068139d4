# Bed blending after Posaner 1974, §2.3–2.4. The thesis does not give its test problem, so these are
# synthetic bauxite blocks, with 10 realisations of the silica.
kind: beds
name: posaner-beds
deposit:
  blocks: posaner-beds.csv
periods: 3                              # one bed in each
production: 5000
stacked: {tonnes: 1500, grades: {al2o3: 46.5, sio2: 5.8}}
machines:                               # the file's machine column gives their areas
  west: {advance: south, tonnes: {min: 800, max: 2400}}
  middle: {advance: south, tonnes: {min: 800, max: 2400}}
  east: {advance: north, tonnes: {min: 800, max: 2400}}
constituents:                           # prices are $ for each bed and per cent
  al2o3: {min: 48, max: 50, shortfall_cost: 1000, excess_cost: 200}
  sio2: {max: 5.0, excess_cost: 2000, realisations: "sio2_*"}
method: mip
compare: [period-by-period]
