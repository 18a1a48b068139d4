"""What a paper says, beside what we compute. A status is never written by hand."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from pithedge.errors import InputError
from pithedge_experiments.findings import Chapter, Files

Status = Literal["matched", "bettered", "differs", "not comparable"]


class MissingDataError(InputError):
    """A paper's public data set is not on this machine."""


@dataclass(frozen=True)
class Claim:
    """`published` is None where the paper gives no figure.

    A figure is compared only on the paper's own data and by its own measure. Otherwise `unlike`
    names what is ours. It is bettered only if nothing else is `given_up` for it.
    """

    claim: str
    published: float | None
    ours: float
    tolerance: float = 0.0  # absolute; for a rounded figure, half of its last digit
    better: Literal["higher", "lower"] | None = None  # where beating the paper is possible
    unlike: str = ""
    given_up: str = ""
    note: str = ""

    @property
    def status(self) -> Status:
        if self.published is None or self.unlike:
            return "not comparable"
        lead = self.ours - self.published
        ahead = (self.better == "higher" and lead > 0) or (self.better == "lower" and lead < 0)
        if self.given_up or not (ahead or abs(lead) <= self.tolerance):
            return "differs"
        return "matched" if abs(lead) <= self.tolerance else "bettered"

    @property
    def remarks(self) -> str:
        """All that a reader who cites the claim must know."""
        parts = (
            self.unlike and f"Not the paper's: {self.unlike}.",
            self.given_up and f"Worse than the paper's in {self.given_up}.",
            self.note,
        )
        return " ".join(filter(None, parts))


def conclusion(statement: str, holds: bool, evidence: str) -> Claim:
    """One that the paper draws in words, and that other data can bear out or not."""
    return Claim(f"{statement} (1 is yes)", 1, int(holds), note=evidence)


@dataclass(frozen=True, eq=False)
class Reproduction:
    """The claims, and the counterparts of the paper's tables and figures that they rest on."""

    citation: str
    claims: Sequence[Claim]
    files: Files = field(default_factory=dict)
    chapters: Sequence[Chapter] = ()
