"""Feeding a crusher by the grade envelope: Sweatman et al. 2018, §6."""
