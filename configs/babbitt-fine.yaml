# Babbitt in blocks of half the side, with higher rates, so that about 100,000 blocks are mined.
extends: babbitt.yaml
name: babbitt-fine
deposit:
  block_size: [100, 100, 25]
  grid: {shape: [204, 136, 42]}
realisations: {plan: 20, test: 2}
mine: {periods: 10, tonnes: {max: 210e6}}
destinations:
  mill: {tonnes: {min: 63e6, max: 70e6}}
plans: {baseline: null}
