import re
from importlib import import_module
from importlib.util import find_spec

from support.commands import ROOT, need


def test_a_short_traffic_demo_learns_driving_style_and_reports(tmp_path, monkeypatch, capfd):
    need(find_spec("sumo"), "the sumo extra")
    monkeypatch.syspath_prepend(ROOT / "scripts")
    import_module("demo_traffic").run(tmp_path, cars=80)
    assert float(re.search(r"in view, the balanced error is ([\d.]+)", capfd.readouterr().out)[1]) < 0.3
    assert "<html" in (tmp_path / "traffic_report.html").read_text()
