"""A lock made of plain files, for file systems whose own locks do not reach other nodes.

Each holder has a ticket, an empty file in the lock's folder, and touches it every few seconds. A
process puts its ticket in and then looks at the others, so of two that come together at least one
sees the other, and withdraws. A ticket is removed by anyone who finds that its process is gone, or
that it has fallen silent. No name is used twice, so that cannot remove a newcomer's.
"""

import hashlib
import os
import secrets
import socket
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Self

BEAT = 2.0  # seconds between touches
SILENCE = 60.0  # seconds without one, after which a holder is taken for dead
_WATCH = 3  # beats for which even an old ticket is watched, as its node's clock may be wrong


class _Sighting(NamedTuple):
    touched: float  # by the ticket's date
    since: float  # by this process's monotonic clock
    alive: bool  # it has been seen to change


class Lease:
    """Shared leases exclude only those that are not. On leaving, the ticket is withdrawn."""

    def __init__(self, folder: Path, shared: bool) -> None:
        self._folder, self._shared = folder, shared
        self._ticket: Path | None = None
        self._rivals: dict[str, _Sighting] = {}
        self._ended = threading.Event()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self._ended.set()
        self._withdraw()
        with suppress(OSError):  # others are in it
            self._folder.rmdir()

    def take(self) -> bool:
        """One attempt."""
        if self._has_rivals():
            return False
        mode = "shared" if self._shared else "sole"
        self._ticket = self._folder / f"{mode}-{_machine()}-{os.getpid()}-{secrets.token_hex(4)}"
        while not self._ticket.exists():
            with suppress(FileExistsError):
                self._folder.mkdir()
            with suppress(FileNotFoundError):  # the last to leave has just removed the folder
                self._ticket.touch()
        if self._has_rivals():
            self._withdraw()
            return False
        threading.Thread(target=self._beat, args=[self._ticket], daemon=True).start()
        return True

    def is_held(self) -> bool:
        """A process that was suspended for long may have been taken for dead."""
        return self._ticket is not None and self._ticket.exists()

    @property
    def rival_is_alive(self) -> bool:
        return any(rival.alive for rival in self._rivals.values())

    @property
    def rival_is_silent(self) -> bool:
        return any(time.monotonic() - rival.since > 2 * BEAT for rival in self._rivals.values())

    def _has_rivals(self) -> bool:
        """Look at the tickets that exclude this one, and remove those of the dead."""
        earlier, self._rivals = self._rivals, {}
        tickets: list[Path] = []
        with suppress(FileNotFoundError):
            tickets = list(self._folder.iterdir())
        for ticket in tickets:
            if ticket == self._ticket or (self._shared and ticket.name.startswith("shared")):
                continue
            try:
                sighting = _sight(ticket, earlier.get(ticket.name))
            except FileNotFoundError:
                continue
            if _is_dead(ticket, sighting):
                ticket.unlink(missing_ok=True)
            else:
                self._rivals[ticket.name] = sighting
        return bool(self._rivals)

    def _beat(self, ticket: Path) -> None:
        while not self._ended.wait(BEAT):
            with suppress(OSError):
                os.utime(ticket)

    def _withdraw(self) -> None:
        if self._ticket:
            with suppress(OSError):
                self._ticket.unlink()


def _sight(ticket: Path, before: _Sighting | None) -> _Sighting:
    with suppress(PermissionError):
        ticket.open("rb").close()  # which makes NFS ask the server for the date
    touched = ticket.stat().st_mtime
    if before and before.touched == touched:
        return before
    return _Sighting(touched, time.monotonic(), alive=before is not None)


def _is_dead(ticket: Path, sighting: _Sighting) -> bool:
    match ticket.name.split("-"):
        case [_, machine, pid, _] if machine == _machine() and pid.isdecimal() and _gone(int(pid)):
            return True
    watched = time.monotonic() - sighting.since
    old = not sighting.alive and time.time() - sighting.touched > SILENCE
    return watched > (_WATCH * BEAT if old else SILENCE)


def _gone(pid: int) -> bool:
    try:
        os.kill(pid, 0)  # sends nothing
        return Path(f"/proc/{pid}/stat").read_bytes().rpartition(b") ")[2].startswith(b"Z")
    except OSError as error:
        return isinstance(error, ProcessLookupError)


def _machine() -> str:
    """The same for processes that can see one another's ids, so not across containers."""
    marks = [socket.gethostname()]
    with suppress(OSError):
        marks.append(Path("/proc/sys/kernel/random/boot_id").read_text(encoding="ascii"))
        marks.append(str(Path("/proc/self/ns/pid").readlink()))
    return hashlib.sha256(repr(marks).encode()).hexdigest()[:12]
