"""Filling orders in the least time: the build MIP of Sweatman et al. 2018, §4."""
