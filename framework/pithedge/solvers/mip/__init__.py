"""The Pyomo model of a problem, HiGHS, and other MIP solvers."""
