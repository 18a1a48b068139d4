"""The independent check. It shares no arithmetic with the models or the solvers."""
