"""The LP relaxation, and the bounds that come of it."""
