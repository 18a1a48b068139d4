"""Progressive hedging: mpi-sppy's algorithm, with the scenarios solved by the native engine."""
