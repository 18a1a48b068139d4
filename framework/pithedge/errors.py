"""The failures that a caller can act on."""

from dataclasses import dataclass, replace


class PithedgeError(Exception):
    """A failure whose message is written for the user."""


class InputError(PithedgeError, ValueError):
    """Bad input. The message says what is wrong, where, and what to do."""


@dataclass(frozen=True)
class Obstacle:
    """What stands in the way of a schedule."""

    limit: str  # such as mill.tonnes.min
    period: int | None = None  # from 1
    remedy: str = "Loosen it"
    proven: bool = False
    whole_blocks: bool = False  # whether parts of blocks might meet the limit
    along_with: tuple[str, ...] = ()  # other limits that bind
    under: tuple[str, ...] = ()  # rules that have no limit in which a miss would show
    assuming: str = ""  # what the model took as given

    def unproven(self, assuming: str = "") -> "Obstacle":
        """As it bears on a problem that is looser than the one that met it."""
        return replace(self, proven=False, assuming=assuming or self.assuming)

    @property
    def finding(self) -> str:
        return "".join(
            [
                "no schedule" + " of whole blocks" * self.whole_blocks,
                f" {'can meet' if self.proven else 'was found that meets'} {self.limit}",
                f" in period {self.period}" if self.period else "",
                f" along with {' and '.join(self.along_with)}" if self.along_with else "",
                f", under {' and '.join(self.under)}" if self.under else "",
                f", with {self.assuming}" if self.assuming else "",
            ]
        )

    def error(self) -> "InfeasibleError":
        other = ", or try another stockpile.grade" if self.assuming else ""
        error = InfeasibleError(f"{self.finding}. {self.remedy}{other}")
        error.obstacle = self
        return error


class InfeasibleError(PithedgeError):
    """No schedule was found that meets the hard limits. The message names a limit and a period."""

    obstacle: Obstacle | None = None


class CheckError(PithedgeError):
    """A schedule breaks the rules of its mine. `faults` has one sentence for each broken rule."""

    def __init__(self, faults: list[str]) -> None:
        super().__init__("the schedule fails its check:\n" + "\n".join(f"  {f}" for f in faults))
        self.faults = faults

    def __reduce__(self) -> tuple:
        return type(self), (self.faults,)
