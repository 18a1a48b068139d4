kind: build
name: build
seed: 0
pit:
  run: {folder: /srv/planning/folders/blocks, plan: baseline, period: 2, within: period}
excavators:
  EX1:
    position: [1030.0, 2025.0]
    rate: 100.0
    penalty: 0.01
stockpiles:
  ROM:
    accepts:
      cu: {max: 0.6}
    tonnes: 600.0
    grades: {cu: 0.3}
    min: 0.0
builds:
  ship:
    tonnes: {min: 3500.0}
    grades:
      cu: {min: 0.5}
    positions: {}
travel: blocks
area: 200.0
solver: {mixing: iterate, levels: 10, gap: 0.01, bound_input: true, nodes: 2000}
