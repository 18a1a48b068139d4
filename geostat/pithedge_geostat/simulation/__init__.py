"""Conditional realisations."""
