import sys
import time

from pithedge_experiments.launch.children import child

# On Windows, a library that looks at standard input hangs while another thread is reading it.
TIED = """
import os, pathlib, sys, time
from pithedge_experiments.launch.children import end_with_parent
end_with_parent()
pathlib.Path(sys.argv[1]).write_text(repr(os.read(0, 1)))
time.sleep(600)
"""


def test_a_child_ends_with_its_parent_and_leaves_standard_input_free(tmp_path):
    told = tmp_path / "told"
    with child([sys.executable, "-c", TIED, str(told)], {}) as process:
        for _ in range(600):
            if told.exists() and told.read_text():
                break
            time.sleep(0.05)
        assert told.read_text() == "b''"
        process.stdin.close()
        assert process.wait(30) == 1
