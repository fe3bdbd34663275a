from dataclasses import replace

import numpy as np
import pytest

from support.models import rolling_model, threshold_model
from support.wandering import wandering
from tincl_ros.evaluation.contributions import score_parts, shares_by_signal, weight_by_signal
from tincl_ros.model.batch import predict_traces
from tincl_ros.model.predictor import Rule, Stage
from tincl_ros.stl.text import parse

MODEL = replace(
    threshold_model(("speed", "left"), period=0.1, horizon=40),
    rules=(
        Rule(parse("always[0:19](speed >= 1)")),
        Rule(parse("always[40:40](speed < 9) or eventually[15:24](left >= 2)")),
    ),
    stages=(Stage(40, np.array([1.0, 4.0])),),
)


def test_weight_is_spread_over_a_formulas_predicates_and_their_windows():
    table = weight_by_signal(MODEL)
    assert table.headings == ["0 to 1 s", "1 to 2 s", "2 to 3 s", "3 to 4 s"]
    assert table.signals["speed"] == pytest.approx([0.1, 0.1, 0, 0.4])
    assert table.signals["left"] == pytest.approx([0, 0.2, 0.2, 0])


def test_a_share_goes_to_the_sample_that_settled_its_formula():
    monitor = MODEL.monitor()
    for step in range(41):
        monitor.update([-1 if step == 3 else 10, 5 if step == 22 else 0])
    found = shares_by_signal(MODEL, monitor.shares(), 40).as_json()
    assert found["edges"] == [0, 0.5, 1, 1.5, 2, 2.5]
    assert found["signals"] == {"speed": [-2, 0, 0, 0, 0], "left": [0, 0, 0, 0, 12]}


def test_a_rolling_models_stretches_lead_up_to_now():
    table = weight_by_signal(rolling_model())
    assert (table.edges[0], table.edges[-1]) == (-3, 0)
    assert np.sum(list(table.signals.values())) == pytest.approx(1)


@pytest.mark.parametrize("model", [MODEL, rolling_model(), rolling_model(("a", "b", "c"))])
def test_the_parts_add_up_to_the_score_at_every_step(model):
    [trace] = wandering(1, 80, ["a"]).traces
    parts = score_parts(model, trace, np.arange(80))
    assert parts.formulas.sum(axis=1) + parts.bias == pytest.approx(predict_traces(model, [trace])[0].scores)
