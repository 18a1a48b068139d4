# The beach sand of Posaner 1974, chapter 3. Its runs have dredge.cost 0.31068, 0.38237 and 0.47797.
kind: dredge
name: posaner-dredge
deposit:
  blocks: ../experiments/pithedge_experiments/papers/posaner/tables/beach_sand.csv
  block_size: [100, 400]                # east and north, m
  split: [1, 2]                         # plan on blocks of 100 × 200 m
  grade: fe
product: {price: 6.00, grade: 59, recovery: 0.47}   # $ a tonne of concentrate, at 59% Fe
dredge:
  rate: 4.6e6                           # tonnes a year
  cost: 0.38237                         # $ a tonne: what 8% Fe earns
  discount_rate: 0.20
  end: south                            # it starts in the north-west block
# dozing: {cost: 0.115, push: 200}
method: search
compare: [two-stage]
two_stage: {subarea: [500, 800], corner: [0, 5600]}
