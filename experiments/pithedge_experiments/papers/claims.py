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
    """`published` is None where the paper gives no figure."""

    claim: str
    published: float | None
    ours: float
    tolerance: float = 0.0  # absolute; for a rounded figure, half of its last digit
    better: Literal["higher", "lower"] | None = None  # where beating the paper is possible
    comparable: bool = True  # False where the data or the conditions are not the paper's
    note: str = ""

    @property
    def status(self) -> Status:
        if self.published is None or not self.comparable:
            return "not comparable"
        lead = self.ours - self.published
        if abs(lead) <= self.tolerance:
            return "matched"
        ahead = (self.better == "higher" and lead > 0) or (self.better == "lower" and lead < 0)
        return "bettered" if ahead else "differs"


@dataclass(frozen=True, eq=False)
class Reproduction:
    """The claims, and the counterparts of the paper's tables and figures."""

    citation: str
    claims: Sequence[Claim]
    files: Files = field(default_factory=dict)
    chapters: Sequence[Chapter] = ()
