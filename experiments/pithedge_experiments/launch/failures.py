"""What an exception means to whoever started the command."""

import traceback
from typing import NamedTuple


class Failure(NamedTuple):
    """An exit status, and what there is to say."""

    status: int
    message: str


def failure_of(error: BaseException) -> Failure:
    """Only a fault of pithedge's own has a traceback."""
    if isinstance(error, KeyboardInterrupt):
        return Failure(1, str(error) or "interrupted; the same command goes on from here")
    if isinstance(error, Refusal):
        return Failure(2, str(error))

    from pithedge.errors import InfeasibleError, InputError, PithedgeError
    from pithedge_geostat import DataError

    if isinstance(error, InputError | DataError):
        return Failure(2, str(error))
    if isinstance(error, InfeasibleError):
        return Failure(3, str(error))
    if isinstance(error, PithedgeError | OSError | MemoryError):
        return Failure(1, str(error) or "out of memory")
    trace = "".join(traceback.format_exception(error)).rstrip()
    return Failure(1, f"{type(error).__name__}: {error}\n{trace}")


class Refusal(Exception):
    """Bad input that is found before the slow imports, which `InputError` would bring."""
