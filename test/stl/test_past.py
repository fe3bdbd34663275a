import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.formulas import PAST, SIGNALS, formulas, samples
from support.oracle import rtamt_series
from tincl_ros import InputError
from tincl_ros.stl.formula import Historically, Once, Predicate, horizon, look_back, negated
from tincl_ros.stl.past import Batch, past_robustness
from tincl_ros.stl.robustness import robustness_over
from tincl_ros.stl.stream import Graph, Program
from tincl_ros.stl.text import parse, to_text
from tincl_ros.stl.witness import witnesses

STEPS = 12
past_formulas = formulas(kinds=PAST)


def named(trace):
    return dict(zip(SIGNALS, trace, strict=True))


def test_past_operators_read_as_rtamt_writes_them():
    formula = Once(0, 40, Historically(0, 5, Predicate("x", False, 1.4)))
    assert to_text(formula) == "once[0:40](historically[0:5](x < 1.4))"
    assert parse("O[0,40](H[0,5](x <= 1.4))") == formula
    assert (horizon(formula), look_back(formula)) == (0, {"x": 45})


@given(past_formulas, samples(STEPS), samples(5))
def test_a_batch_agrees_with_rtamt(formula, first, second):
    expected = [rtamt_series(to_text(formula), named(trace)) for trace in (first, second)]
    end_to_end, steps = named(np.hstack([first, second])), np.r_[:STEPS, :5]
    assert past_robustness(formula, end_to_end, Batch(steps)).tolist() == expected[0] + expected[1]
    assert (-robustness_over(negated(formula), named(first), 0, STEPS - 1)).tolist() == expected[0]
    assert robustness_over(formula, named(first), 1, 1).tolist() == expected[0][1:2]


@given(st.lists(past_formulas, min_size=1, max_size=3), samples(STEPS), st.integers(0, 5))
def test_sample_by_sample_agrees_with_rtamt_for_traces_that_start_apart(several, trace, lag):
    graph = Graph(len(SIGNALS))
    program = Program(graph, [past_robustness(one, named(graph.inputs), graph) for one in several])
    expected = np.array([rtamt_series(to_text(one), named(trace)) for one in several]).T
    rings = np.full((3, program.width), np.nan)
    for step in range(STEPS):
        steps = np.array([step, step - lag][: 1 + (step >= lag)])
        found = program.advance(rings, np.array([0, 2][: len(steps)]), steps, trace.T[steps])
        assert found.tolist() == expected[steps].tolist()
        assert program.advance_one(rings[1], step, trace.T[step].tolist()) == expected[step].tolist()


@given(past_formulas, samples(STEPS), samples(STEPS))
def test_each_witness_is_a_real_sample_whose_margin_is_the_robustness(formula, first, second):
    signals, now = named(np.stack([first, second], axis=-1)), STEPS - 1
    margins = robustness_over(formula, signals, now, now)[0]
    for trace, found in enumerate(witnesses(formula, signals, now)):
        assert found.value == signals[found.signal][found.step, trace]
        assert found.margin == margins[trace] or np.isinf(margins[trace])


def test_the_future_cannot_be_monitored_as_the_past():
    with pytest.raises(InputError, match="'always' reads the future"):
        past_robustness(parse("always[0:1](x < 1)"), {"x": np.zeros(2)}, Batch(np.arange(2)))
