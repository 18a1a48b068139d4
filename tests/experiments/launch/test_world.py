"""Which processes take themselves for the only one, by the variables that Slurm documents."""

import os

import pytest

from pithedge_experiments.launch import world

STEP = {"SLURM_PTY_PORT": "40001", "SLURM_STEP_NUM_TASKS": "4", "SLURM_TASK_PID": "1"}


@pytest.mark.parametrize(
    ("variables", "terminal", "launched"),
    [
        ({"SLURM_PROCID": "0"}, True, (1, 0)),
        ({"SLURM_PROCID": "0"}, False, (4, 0)),
        ({"SLURM_PROCID": "3"}, False, (4, 3)),
        ({"SLURM_PROCID": "0", "SLURM_TASK_PID": "own"}, True, (4, 0)),
        ({"SLURM_PROCID": "0", "PMI_SIZE": "2", "PMI_RANK": "1"}, True, (2, 1)),
    ],
    ids=["typed in the shell", "first task", "last task", "srun --pty itself", "mpiexec"],
)
def test_only_sruns_own_shell_is_alone(monkeypatch, variables, terminal, launched):
    for name, value in (STEP | variables).items():
        monkeypatch.setenv(name, value.replace("own", str(os.getpid())))
    monkeypatch.setattr(world, "_has_terminal", lambda: terminal)
    assert world._launched() == launched
