"""One formulation a file. Each turns a mine into a Problem."""
