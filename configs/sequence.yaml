# Bench slices of a generated iron ore pit, and three directions in which to dig through it.
kind: sequence
seed: 1
pit: {generated: [30, 24, 9]}           # for your own blocks, see docs/blending.md
ore: {fe: {min: 55}}
directions:
  eastward: {azimuth: 90}
  south-westward: {azimuth: 225}
  bench by bench: {azimuth: 0, plunge: 90}
