"""Kriging, of grades and of indicators."""
