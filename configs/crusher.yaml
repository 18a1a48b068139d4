# The simulator of Sweatman et al. 2018, section 6, but with stocks that can run out, and with
# diggers that outpace the crusher.
kind: crusher
seed: 1
diggers:
  north: {rate: 2, uniform: {min: 50, max: 62}}
  south: {rate: 2, uniform: {min: 46, max: 58}}
stockpiles: {grades: [55, 56, 57, 58, 59, 60, 61, 62], loads: 10, capacity: 30}
crusher_rate: 2
builds: {count: 9, loads: 20, target: 58}
