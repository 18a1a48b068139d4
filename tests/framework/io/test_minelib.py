import numpy as np
import pytest

from pithedge import CheckError, InputError, read_minelib, read_solution, write_minelib
from small_instances import random_instance

MODEL = """\
% a comment
NAME: three
TYPE: CPIT
NBLOCKS: 3
NPERIODS: 2
DISCOUNT RATE: 0.25
NRESOURCE_SIDE_CONSTRAINTS: 1

RESOURCE_CONSTRAINT_LIMITS:
0 0 I 1 2
0 1 G 1
OBJECTIVE_FUNCTION:
0 10
1 -1
2 -2
RESOURCE_CONSTRAINT_COEFFICIENTS:
0 0 1
1 0 1
2 0 1
EOF
"""
ARCS = "0 2 1 2\n1 0\n2 0\n"


def read(folder, model=MODEL, arcs=ARCS):
    (folder / "three.cpit").write_bytes(model.encode())
    (folder / "three.prec").write_bytes(arcs.encode())
    return read_minelib(folder / "three.cpit")


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
def test_a_small_file_reads_as_written(tmp_path, newline):
    instance = read(tmp_path, MODEL.replace("\n", newline), ARCS.replace("\n", newline))
    assert instance.limits.tolist() == [[[1, 2]], [[1, np.inf]]]
    assert np.array(instance.precedence.arcs()).tolist() == [[0, 0], [1, 2]]
    (tmp_path / "three.sol").write_text("1 0 0 1\n2 0 0 1.0\n0 0 1 1\n")
    assert instance.check(read_solution(tmp_path / "three.sol", instance)) == 10 / 1.25 - 3


@pytest.mark.parametrize(
    ("solution", "fault"),
    [
        ("1 0 0 1\n0 0 1 1\n", "block 2 over it is never mined"),
        ("1 0 0 1\n2 0 0 1\n0 0 0 1\n", "period 1 of 2: resource 0 is 3, outside 1 to 2"),
        ("1 0 0 1\n", "period 2 of 2: resource 0 is 0"),
        ("1 0 0 1\n2 0 1 0.5\n", "block 2 is not mined whole"),
        ("1 0 0 0.5\n1 0 1 0.5\n", "line 1: block 1 is mined in two periods"),
    ],
)
def test_a_broken_solution_is_rejected(tmp_path, solution, fault):
    instance = read(tmp_path)
    (tmp_path / "three.sol").write_text(solution)
    with pytest.raises((CheckError, InputError), match=fault):
        instance.check(read_solution(tmp_path / "three.sol", instance))


@pytest.mark.parametrize(
    ("old", "new", "fault"),
    [
        ("2 0 1\nEOF\n", "2 0", "three.cpit line 19: the file ends without EOF"),
        ("2 -2", "3 -2", "three.cpit line 15: there is no block 3"),
        ("1 0 1\n", "7 0 1\n", "three.cpit line 18: there is no block 7"),
        ("1 -1", "0 -1", "three.cpit line 14: block 0 is given a second time"),
        ("1 -1", "1 -1,5", "three.cpit line 14: '-1,5' is not a number"),
        ("1 -1\n", "", "three.cpit line 12: 2 blocks have a value, but NBLOCKS is 3"),
        ("I 1 2", "I 2 1", "three.cpit line 10: the lower limit is above the upper"),
        ("G 1", "X 1", "three.cpit line 11: expected resource, period, then"),
        ("NPERIODS: 2\n", "", "the file ends with no NPERIODS"),
        ("1 0\n2 0\n", "1 0\n2 1 0\n", "three.prec line [13]: the precedences form a cycle"),
        ("1 0\n2 0\n", "1 1 1\n2 0\n", "three.prec line 2: the precedences form a cycle"),
        ("0 2 1 2", "0 2 1 9", "three.prec line 1: there is no block 9"),
        ("0 2 1 2", "0 2 1", "three.prec line 1: the count is 2, but 1 predecessors follow"),
        ("1 0\n2 0\n", "1 0\n", "three.prec line 2: the file ends with no line for block 2"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(tmp_path, old, new, fault):
    with pytest.raises(InputError, match=fault):
        read(tmp_path, MODEL.replace(old, new), ARCS.replace(old, new))


def test_a_pit_needs_no_eof_unless_it_ends_within_a_line(tmp_path):
    pit = "TYPE: UPIT\nNBLOCKS: 3\nOBJECTIVE_FUNCTION:\n0 10\n1 -1\n2 -25\n"
    assert read(tmp_path, pit).profit.ravel().tolist() == [10, -1, -25]
    with pytest.raises(InputError, match="line 6: the file ends without EOF"):
        read(tmp_path, pit[:-2])


@pytest.mark.parametrize(("destinations", "side"), [(1, ()), (2, ("blend", "ramp"))])
def test_what_is_written_reads_back_the_same(tmp_path, destinations, side):
    written = random_instance(1, destinations=destinations, side=side)
    written.profit[3, 0] = -np.inf
    write_minelib(written, tmp_path / "own.txt")
    back = read_minelib(tmp_path / "own.txt")
    for field in ("name", "kind", "profit", "usage", "limits", "discount_rate"):
        assert np.array_equal(getattr(back, field), getattr(written, field))
    for field in ("index", "coefficient", "limits"):
        assert np.array_equal(getattr(back.side, field), getattr(written.side, field))
    assert np.array_equal(back.precedence.arcs(), written.precedence.arcs())


@pytest.mark.parametrize(
    ("name", "kind", "published"),
    [
        ("newman1", "cpit", 23_483_671),
        ("kd", "cpit", 396_858_193),
        ("marvin", "cpit", 820_726_048),
        ("newman1", "pcpsp", 23_658_230),
        ("kd", "pcpsp", 406_871_207),
        ("marvin", "pcpsp", 885_968_070),
    ],
)
def test_the_official_solutions_have_their_published_values(data, name, kind, published):
    instance = read_minelib(data / "minelib" / name / f"{name}.{kind}")
    schedule = read_solution(data / "minelib" / name / f"{name}_{kind}.sol", instance)
    assert instance.check(schedule) == pytest.approx(published, rel=1e-7)
