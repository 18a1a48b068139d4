"""Filling one order from uncertain blocks: Sweatman et al. 2018, §5, and beyond."""
