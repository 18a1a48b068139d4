"""A plan that cannot be carried through."""

from typing import Any

from pithedge.errors import InfeasibleError


class StoppedError(InfeasibleError):
    """The message says where planning stopped, and `plan` is the checked plan up to there."""

    def __init__(self, message: str, plan: Any = None) -> None:
        super().__init__(message)
        self.plan = plan
