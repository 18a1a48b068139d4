# The tutorial's holes, on larger blocks and with its variograms given.
extends: ../examples/drillholes/study.yaml
deposit:
  block_size: [50, 50, 30]
geostat:
  variograms:
    cu: {nugget: 0.02, structures: [{sill: 0.1, ranges: [150, 150, 60]}]}
    cu_scores: {nugget: 0.1, structures: [{sill: 0.9, ranges: [150, 150, 60]}]}
realisations: {plan: 3, test: 4}
plans:
  hedged: null
