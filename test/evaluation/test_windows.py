from tincl_ros.evaluation.windows import ClauseWindow, windows
from tincl_ros.stl.text import parse


def test_nested_windows_add_up_and_negation_turns_them_round():
    formula = parse("(always[2:4](eventually[1:3](a >= 1))) or (not (eventually[0:5](b >= 2))) or (c < 3)")
    assert list(windows(formula)) == [
        ClauseWindow("a", True, 1, 3, 7, throughout=False),
        ClauseWindow("b", False, 2, 0, 5, throughout=True),
        ClauseWindow("c", False, 3, 0, 0, throughout=True),
    ]
