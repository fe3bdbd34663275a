import pytest

from tincl_ros import InputError
from tincl_ros.learning.options import Options


@pytest.mark.parametrize(
    ("method", "chosen", "flags"),
    [
        ("rolling", {"times": "all"}, "--times"),
        ("rolling", {"weights": "uniform"}, "--weights"),
        ("rolling", {"horizon": 0, "depth": 3}, "--horizon and --depth"),
        ("rolling", {"depth": 2, "named": ("depth",)}, "--depth"),
        ("boosted", {"memory": 4}, "--memory"),
        ("paper", {"memory": 4}, "--memory"),
    ],
)
def test_an_option_of_another_method_is_refused_by_name(method, chosen, flags):
    with pytest.raises(InputError, match=f"^{flags} cannot be used with the {method} method;"):
        Options(method=method, **chosen)
    with pytest.raises(InputError, match=f"^{flags} cannot .* when no --method is given"):
        Options(method=None, **chosen).for_method(method)


@pytest.mark.parametrize("chosen", [{"memory": 0}, {"memory": float("nan")}, {"class_weight": {"safe": 2}}])
def test_a_bad_value_is_refused(chosen):
    with pytest.raises(InputError, match=r"(memory|class-weight) must be"):
        Options(method="rolling", **chosen)


@pytest.mark.parametrize(
    ("chosen", "counts", "balanced"),
    [
        ({"method": "boosted"}, [30, 70], False),
        ({"method": "boosted"}, [71, 29], True),
        ({"method": "rolling"}, [50, 50], True),
        ({"method": "paper", "class_weight": "balanced"}, [50, 50], True),
        ({"method": "rolling", "class_weight": "none"}, [1, 99], False),
        ({"method": "rolling", "class_weight": None}, [1, 99], False),
    ],
)
def test_labels_count_the_same_with_rolling_or_where_one_is_rare(chosen, counts, balanced):
    assert Options(**chosen).balances(counts) is balanced
