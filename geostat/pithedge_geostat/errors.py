"""The one failure that a caller can act on."""


class DataError(ValueError):
    """Bad input. The message says what is wrong, where, and what to do."""
