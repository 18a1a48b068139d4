"""Restatements of a problem that keep its bounds valid."""
