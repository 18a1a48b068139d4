"""A schedule against realisations."""
