# Bench slices of a generated iron ore pit, and three ways to sweep through it.
kind: sequence
seed: 1
pit: {generated: [30, 24, 9]}           # for your own blocks, see docs/blending.md
ore: {fe: {min: 55}}
sweeps:
  eastward: {azimuth: 90}
  south-westward: {azimuth: 225}
  bench by bench: {azimuth: 0, plunge: 90}
