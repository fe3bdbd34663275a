import pytest

from support.scenes import along_x, extracted, straight_road
from tincl_ros.errors import InputError


@pytest.fixture
def labelled(tmp_path):
    road = straight_road(tmp_path / "s.csv", *(along_x(car, range(50, 100), 20 * car) for car in (1, 2)))

    def extract(text, **options):
        (tmp_path / "labels.csv").write_text(text.replace(" ", "\n"))
        return extracted(road, labels=tmp_path / "labels.csv", **options)

    return extract


def test_by_car_and_the_ids_that_the_scene_lacks(labelled, caplog):
    dataset, _ = labelled("id,label 1.0,aggressive 9,safe", label="Safe", ego="all")
    assert dict(zip(dataset.names, dataset.labels, strict=True)) == {"s/1/2": "safe", "s/2/1": "aggressive"}
    assert dataset.label_changes is None
    assert "no scene has the labelled vehicle(s) '9'" in caplog.text


def test_intervals_are_in_the_scenes_seconds_with_both_ends(labelled):
    dataset, _ = labelled("scene,id,label,start,end s,1,b,7,8.3 s,1,a,5,7 s,2,b,9, s,2,c,,", label="none")
    assert dataset.labels == ("a", "c")
    assert dataset.label_changes == (((20, "b"), (34, "none")), ((40, "b"),))


def test_what_has_no_label_is_left_out_and_counted(labelled, caplog):
    dataset, starts = labelled("id,label,start,end 1,a,5.5,6 1,b,8,20")
    assert (dataset.names, dataset.labels, starts) == (("s/1", "s/1-2"), ("a", "b"), [5.5, 8])
    assert "left out 74 of 100 steps" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("car,label 1,a", "has the columns id,label"),
        ("id,label,start 1,a,0", "has the columns id,label"),
        ("id,label", "holds no labels"),
        ("id,label 7,a", "it labels '7', and the scenes have only 's/1', 's/2'"),
        ("id,label 1,unknown", "reserved"),
        ("id,label 1,a 1,b", "line 3: vehicle '1' is 'b' here, and at the same time 'a' on line 2"),
        ("id,label,start,end 1,a,5,9 1,a,6,7 1,b,8,9", "line 4: .* on line 2"),
        ("id,label,start,end 1,a,7,6", "line 2: the interval ends at 6"),
        ("id,label,start,end 1,a,50,60", "none of the runs has a label"),
    ],
)
def test_bad_labels(labelled, text, cause):
    with pytest.raises(InputError, match=cause):
        labelled(text)
