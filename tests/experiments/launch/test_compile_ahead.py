from pithedge.solvers.phases import boundaries
from pithedge_experiments.launch.compile_ahead import compiling_phases, design_a_toy, walk_one_block


def test_once_the_toy_is_designed_no_process_is_started_again():
    assert design_a_toy().max() < 2  # it is all ore, so every block is in a phase
    with compiling_phases() as process:
        assert process is None


def test_the_walk_that_is_compiled_ahead_is_the_one_that_a_design_uses():
    walk_one_block()
    design_a_toy()
    assert len(boundaries._walk.signatures) == 1
