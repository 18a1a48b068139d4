"""The failures that a caller can act on."""


class PithedgeError(Exception):
    """A failure whose message is written for the user."""


class InputError(PithedgeError, ValueError):
    """Bad input. The message says what is wrong, where, and what to do."""


class InfeasibleError(PithedgeError):
    """No schedule was found that meets the hard limits. The message names a limit and a period."""


class CheckError(PithedgeError):
    """A schedule breaks the rules of its mine. `faults` has one sentence for each broken rule."""

    def __init__(self, faults: list[str]) -> None:
        super().__init__("the schedule fails its check:\n" + "\n".join(f"  {f}" for f in faults))
        self.faults = faults

    def __reduce__(self) -> tuple:
        return CheckError, (self.faults,)
