# From drillholes to this week's digging: the demo is planned, and then its first year is cut into 52
# builds. The run's next.yaml plans the remaining years again, from what those builds dig.
kind: build
pit:
  run: {study: demo.yaml, plan: hedged, period: 1}
excavators:                             # tonnes an hour, and hours for each metre to a block
  EX1: {rate: 700, penalty: 0.02}
  EX2: {rate: 700, penalty: 0.02}
weekly: {}
