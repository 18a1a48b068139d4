"""From drillholes to kriged grades and conditional simulations."""
