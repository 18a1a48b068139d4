"""Local processes that work through a sweep's variants. Run as a module, this is one of them."""

import logging
import pickle
import signal
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack, nullcontext, suppress
from pathlib import Path
from subprocess import Popen

import cloudpickle

from pithedge.workers import thread_count
from pithedge_experiments import terminal
from pithedge_experiments.config.extended import study_section
from pithedge_experiments.config.registry import ENTRIES, FILES, load_plugins
from pithedge_experiments.config.sweep import Variant
from pithedge_experiments.launch.children import PYTHON, ask_to_stop, child, end_with_parent
from pithedge_experiments.launch.cores import thread_limits, usable_cores
from pithedge_experiments.launch.interrupts import STOP, caught
from pithedge_experiments.launch.world import forgo_mpi
from pithedge_experiments.progress import silent
from pithedge_experiments.sweep.records import (
    Record,
    attempt,
    read_record,
    unclaimed,
    write_record,
)

log = logging.getLogger(__name__)


def run_in_workers(
    variants: Sequence[Variant],
    root: Path,
    jobs: int | None,
    shown: bool,
    meanwhile: Callable[[], None],
) -> None:
    """A worker that dies takes only its variant with it: another takes its place."""
    count = min(jobs or thread_count(), len(variants))
    limits = thread_limits(max(len(usable_cores()) // count, 1))
    # A worker needs the plugins before it can read the classes, and those before the configs.
    orders = pickle.dumps((sys.path if ENTRIES else [], list(FILES)))
    orders += cloudpickle.dumps(ENTRIES) + pickle.dumps((variants, root, shown))

    with ExitStack() as children:

        def start() -> Popen:
            worker = children.enter_context(child([*PYTHON, __name__], limits))
            assert worker.stdin
            with suppress(BrokenPipeError):
                worker.stdin.write(orders)
                worker.stdin.flush()
            return worker

        workers, asked = [start() for _ in range(count)], False
        while workers:
            time.sleep(0.05)
            meanwhile()
            if STOP.is_set() and not asked:
                asked = True
                for worker in workers:
                    ask_to_stop(worker)
            for worker in [worker for worker in workers if worker.poll() is not None]:
                workers.remove(worker)
                if worker.returncode and _record_death(worker, variants, root) and not asked:
                    workers.append(start())


def _record_death(worker: Popen, variants: Sequence[Variant], root: Path) -> bool:
    """Whether the worker had a variant. One that died without would only die again."""
    status = worker.returncode
    how = signal.strsignal(-status) if status < 0 else f"exit status {status}"
    for variant in variants:
        if read_record(variant, root) == Record("unfinished", process=worker.pid):
            error = f"its process died ({how}); if memory ran out, lower --jobs"
            write_record(variant, root, Record("failed", error))
            log.warning(f"variant {variant.name}: {error}")
            return True
    return False


def _work() -> None:
    with caught(deferred=True, quietly=True):
        folders, plugins = pickle.load(sys.stdin.buffer)
        sys.path += [folder for folder in folders if folder not in sys.path]
        load_plugins(plugins)
        registered = pickle.load(sys.stdin.buffer)
        ENTRIES.clear()  # so that they keep their order, by which the configs' classes are named
        ENTRIES.update(registered)
        study_section()
        variants, root, shown = pickle.load(sys.stdin.buffer)
        end_with_parent()
        forgo_mpi()
        for variant in unclaimed(variants, root):
            with terminal.reporting(variant.name) if shown else nullcontext(silent) as progress:
                attempt(variant, root, progress)


if __name__ == "__main__":
    _work()
