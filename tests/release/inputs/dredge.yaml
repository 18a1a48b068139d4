kind: dredge
deposit: {blocks: sand.csv, block_size: [100, 200], grade: fe, realisations: "fe_*"}
product: {price: 6, grade: 59, recovery: 0.47}
dredge: {rate: 2e6, cost: 0.38, discount_rate: 0.2}
method: exact
compare: [search]
