"""What the predictor draws for rviz."""

import yaml

from support.commands import ROOT
from support.traffic import state
from tincl_ros.messages import topics


def rgb(colour):
    return tuple(round(255 * part) for part in (colour.r, colour.g, colour.b))


def test_each_car_is_drawn_with_its_label_and_trail_and_vanishes_with_it(traffic):
    from visualization_msgs.msg import Marker, MarkerArray

    arrays = traffic.graph.listen(MarkerArray, topics.MARKERS)
    traffic.predictor(other_topics="/a,/b")
    traffic.connect(topics.EGO, "/a", "/b")

    def drive(steps, cars):
        for step in steps:
            traffic.send(topics.EGO, state(step))
            for name in cars:
                traffic.send(name, state(step, 48.5 + step if name == "/a" else 10))

    def drawn(condition):
        newest = traffic.graph.wait(lambda: arrays and condition(arrays[-1].markers) and arrays[-1].markers)
        by_key = {(marker.ns, marker.id): marker for marker in newest}
        assert len(by_key) == len(newest), "markers with one namespace and id hide each other"
        return by_key

    drive(range(4), ["/a", "/b"])
    markers = drawn(lambda all_: any(m.ns == "/b" for m in all_) and any(len(m.points) == 4 for m in all_))
    blue, orange, white = (86, 180, 233), (230, 159, 0), (255, 255, 255)
    bodies = {m.ns: (m.pose.position.y, rgb(m.color)) for m in markers.values() if m.type == Marker.CUBE}
    assert bodies == {"ego": (0, white), "/a": (51.5, orange), "/b": (10, blue)}
    assert markers["/a", 1].text == "aggressive 82%"
    assert markers["/a", 2].text.split() == traffic.predictions(4, "/a")[-1]["reason"].split()
    assert [rgb(colour) for colour in markers["/a", 3].colors] == [blue, blue, orange, orange]
    assert {marker.header.frame_id for marker in markers.values()} == {"map"}

    drive(range(4, 30), ["/b"])
    traffic.graph.wait(lambda: any(m.action == Marker.DELETE for array in arrays for m in array.markers))
    deleted = {(m.ns, m.id) for array in arrays for m in array.markers if m.action == Marker.DELETE}
    assert deleted == {key for key in markers if key[0] == "/a"}


def test_nothing_is_kept_or_built_without_a_subscriber(traffic):
    from visualization_msgs.msg import MarkerArray

    traffic.predictor()
    traffic.connect()
    traffic.drive(range(10))
    traffic.predictions(10)
    arrays = traffic.graph.listen(MarkerArray, topics.MARKERS)
    assert not any(marker.points for marker in traffic.graph.wait(lambda: arrays)[0].markers)


def test_the_rviz_config_shows_the_markers_in_the_cars_frame():
    manager = yaml.safe_load((ROOT / "config/tincl.rviz").read_text())["Visualization Manager"]
    (display,) = (each for each in manager["Displays"] if each["Class"].endswith("/MarkerArray"))
    assert (display["Topic"]["Value"], display["Enabled"]) == (f"/{topics.MARKERS}", True)
    assert manager["Global Options"]["Fixed Frame"] == "map"
