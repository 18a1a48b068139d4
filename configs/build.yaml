# One order from a generated iron ore pit of 30,000 blocks, with five excavators and five stockpiles.
kind: build
seed: 1
pit: {generated: [50, 40, 15]}          # for your own blocks, see docs/blending.md
excavators:                             # tonnes an hour, and hours for each metre to a block
  EX1: {position: [200, 200], rate: 2000, penalty: 0.01}
  EX2: {position: [1000, 200], rate: 2000, penalty: 0.01}
  EX3: {position: [600, 500], rate: 1500, penalty: 0.01}
  EX4: {position: [200, 800], rate: 1500, penalty: 0.01}
  EX5: {position: [1000, 800], rate: 1200, penalty: 0.01}
stockpiles:
  SP55: {accepts: {fe: {min: 54, max: 56}}, tonnes: 30e3, grades: {fe: 55, si: 8.1}, min: 5e3, max: 120e3}
  SP57: {accepts: {fe: {min: 56, max: 58}}, tonnes: 30e3, grades: {fe: 57, si: 6.8}, min: 5e3, max: 120e3}
  SP59: {accepts: {fe: {min: 58, max: 60}}, tonnes: 30e3, grades: {fe: 59, si: 5.6}, min: 5e3, max: 120e3}
  SP61: {accepts: {fe: {min: 60, max: 62}}, tonnes: 30e3, grades: {fe: 61, si: 4.3}, min: 5e3, max: 120e3}
  SP64: {accepts: {fe: {min: 62, max: 66}}, tonnes: 30e3, grades: {fe: 64, si: 2.5}, min: 5e3, max: 120e3}
plant_rate: 12000
builds:
  first: {tonnes: {min: 400e3, max: 420e3}, grades: {fe: {min: 60.5}, si: {max: 4.4}}}
