import highspy
import numpy as np

from pithedge.solvers.lp.highs import end_threads, maximiser, optimise


def test_highs_keeps_to_one_thread_after_another_user_took_two():
    end_threads()
    other = maximiser(np.ones(1), 0, 1)
    other.setOptionValue("threads", 2)
    assert other.run() == highspy.HighsStatus.kOk

    own = maximiser(np.array([2.0, -1.0]), 0, 3)
    optimise(own)
    assert own.getObjectiveValue() == 6
    assert own.getOptionValue("threads")[1] == 1
