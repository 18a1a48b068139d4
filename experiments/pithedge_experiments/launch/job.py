"""One command's life in one process: joining the ranks, meeting signals, and the exit status."""

import io
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from pithedge_experiments.launch.children import end_with_parent, run_on_ranks
from pithedge_experiments.launch.failures import Failure, Refusal, failure_of
from pithedge_experiments.launch.interrupts import caught
from pithedge_experiments.launch.world import World, forgo_mpi, join

if TYPE_CHECKING:
    from pithedge.ranks import Ranks

_TYPER_INTERRUPTED = 130


@dataclass(frozen=True)
class Job:
    arguments: list[str]
    world: World

    def ranks(self, count: int | None) -> "Ranks":
        """The ranks that share the command. If they have yet to be started, it is run on them."""
        if count and count != self.world.size:
            if self.world.size > 1:
                raise Refusal(
                    f"--ranks is {count}, but the launcher started {self.world.size}; drop it"
                )
            sys.exit(run_on_ranks(count, self.arguments))

        from pithedge.ranks import Ranks

        return Ranks(self.world.communicator)

    def leader_only(self) -> None:
        """For a command that cannot be shared: the other ranks have done."""
        if self.world.rank:
            sys.exit(0)


class Stopped(Exception):
    """Carries an interrupt past Typer, which would drop its message."""


def run_job(command: Callable[[Job], object], arguments: list[str] | None) -> int:
    """The exit status, which all ranks share. Without `arguments`, the process is the job's own."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # its code page may lack a letter of a name
        sys.stdout.reconfigure(errors="backslashreplace")
    world, failure = World(), None
    with caught(deferred=True, quietly=True):
        try:
            with caught():
                world = join()
                if world.rank == 0:  # only it has the launcher's standard input
                    end_with_parent()
                if world.size == 1 and arguments is None:
                    forgo_mpi()
                with world.silenced():
                    command(Job(sys.argv[1:] if arguments is None else arguments, world))
        except SystemExit as exit:
            if exit.code == _TYPER_INTERRUPTED:
                failure = failure_of(KeyboardInterrupt())
            elif exit.code:
                failure = Failure(exit.code if isinstance(exit.code, int) else 1, "")
        except (Exception, KeyboardInterrupt) as error:
            failure = failure_of(error.args[0] if isinstance(error, Stopped) else error)
        failure = world.settle(failure)
    if failure and failure.message and world.rank == 0:
        print(f"Error: {failure.message}", file=sys.stderr)
    return failure.status if failure else 0
