from pithedge_experiments.launch.compile_ahead import compiling_phases, design_a_toy


def test_once_the_toy_is_designed_no_process_is_started_again():
    assert design_a_toy().max() < 2  # it is all ore, so every block is in a phase
    with compiling_phases() as process:
        assert process is None
