kind: build
pit:
  run: {folder: ../folders/blocks, plan: baseline, period: 2}
excavators:
  EX1: {position: [1030, 2025], rate: 100, penalty: 0.01}
stockpiles:
  ROM: {accepts: {cu: {max: 0.6}}, tonnes: 600, grades: {cu: 0.3}}
builds:
  ship: {tonnes: {min: 3500}, grades: {cu: {min: 0.5}}}
travel: blocks
