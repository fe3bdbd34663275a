import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.formulas import SIGNALS, formulas, samples
from support.oracle import rtamt_robustness
from tincl_ros import InputError
from tincl_ros.stl.formula import horizon, negated
from tincl_ros.stl.online import Schedule
from tincl_ros.stl.robustness import robustness
from tincl_ros.stl.text import MAX_NESTING, parse, to_text
from tincl_ros.stl.witness import witnesses


def witness(formula, signals):
    return witnesses(formula, {name: values[:, None] for name, values in signals.items()})[0]


def named(trace):
    return dict(zip(SIGNALS, trace, strict=True))


@given(formulas(), st.data())
def test_a_batch_agrees_with_rtamt(formula, data):
    traces = [data.draw(samples(horizon(formula) + 1)) for _ in range(2)]
    batch = named(np.stack(traces, axis=-1))
    expected = [rtamt_robustness(to_text(formula), named(trace)) for trace in traces]
    assert robustness(formula, batch).tolist() == expected
    assert (-robustness(negated(formula), batch)).tolist() == expected


@given(st.lists(formulas(), min_size=1, max_size=5), st.data())
def test_sample_by_sample_agrees_with_rtamt_as_soon_as_a_formula_is_complete(several, data):
    schedule = Schedule(several, SIGNALS)
    trace = data.draw(samples(schedule.last_step + 1))
    history, found = schedule.new_history(), {}
    for step, sample in enumerate(trace.T):
        history[:, step] = sample
        if step in schedule.due:
            indices, compiled = schedule.due[step]
            found |= {
                i: (step, value) for i, value in zip(indices, compiled.robustness(history), strict=True)
            }
    assert found == {
        i: (horizon(formula), rtamt_robustness(to_text(formula), named(trace)))
        for i, formula in enumerate(several)
    }


@given(formulas(), st.data())
def test_the_witness_is_a_real_sample_whose_margin_is_the_robustness(formula, data):
    signals = named(data.draw(samples(horizon(formula) + 1)))
    found = witness(formula, signals)
    assert found.margin == robustness(formula, signals) == robustness(found.clause, signals)
    assert found.value == signals[found.signal][found.step]


def test_the_witness_of_a_worked_example():
    formula = parse("always[0:3](x >= 1) and eventually[1:2](d_y < 0)")
    found = witness(formula, named(np.array([[5, 4, 1.5, 3], [9, -2, -3, 9]])))
    assert (to_text(found.clause), found.step, found.value, found.margin) == (
        "always[0:3](x >= 1)",
        2,
        1.5,
        0.5,
    )


def test_the_deepest_allowed_formula_is_evaluated():
    formula = parse("x < 9 or x > 0 and not(" * MAX_NESTING + "x < 1" + ")" * MAX_NESTING)
    schedule = Schedule([formula], ["x"])
    assert (
        schedule.due[0][1].robustness(schedule.new_history()) == robustness(formula, {"x": np.zeros(1)}) == 9
    )


def test_a_trace_shorter_than_the_horizon_is_refused():
    with pytest.raises(InputError, match="needs step 5"):
        robustness(parse("always[2:5](x < 4)"), {"x": np.zeros((5, 3))})
