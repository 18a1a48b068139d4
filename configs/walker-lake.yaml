# Walker Lake's 470 clustered samples (Isaaks and Srivastava 1989, by way of pygslib), with every
# geostatistical default. Run it with `pithedge orebody`, and set PITHEDGE_DATA to the folder that
# holds walker_lake/.
name: walker-lake
seed: 1
deposit:
  block_size: [10, 10, 10]
  density: 2.7
  grades:
    v: {column: "V variable, concentration in ppm", unit: ppm}
  samples: ${PITHEDGE_DATA}/walker_lake/samples.dat
  columns: {x: Xlocation in meter, y: Ylocation in meter}
  grid: {origin: [0.5, 0.5, 0], shape: [26, 30, 1]}
geostat:
  cutoff: {v: 300}
realisations: {plan: 100, test: 0}
