"""The processes of a job: how they start, share cores, stop and end.

These modules load before numpy and numba, which read their thread counts as they are imported.
"""
