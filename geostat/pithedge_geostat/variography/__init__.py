"""Variograms and trends, and how far the samples leave them in doubt."""
