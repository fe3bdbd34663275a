"""When an episode is handed over, and with which label."""

from support.drives import Drive, announce, both, truth

ENDED = announce(0, "a", "start") + both(range(5)) + announce(2, "a", "end")


def labels(drive, now, truth_is_published=True):
    return [recording.label for recording in drive.recorder.finished(now, truth_is_published)]


def test_a_labelled_episode_waits_only_until_its_last_sample_is_certain():
    drive = Drive(start="signal").feed(ENDED + truth(0, "a", "safe"))
    assert labels(drive, now=0) == []
    drive.feed(announce(2, "b", "start"))
    (recording,) = drive.recorder.finished(0, True)
    assert (recording.name, recording.label, recording.samples.tolist()) == ("a", "safe", [[0, 1]])


def test_the_users_label_is_taken_only_after_waiting_for_the_true_one():
    drive = Drive(start="signal", label="own").feed(ENDED)
    assert labels(drive, now=5) == []
    assert labels(drive.feed(truth(0, "a", "true")), now=5) == ["true"]
    assert labels(Drive(start="signal", label="own").feed(ENDED), now=11) == ["own"]
    assert labels(Drive(start="signal", label="own").feed(ENDED), now=1, truth_is_published=False) == ["own"]


def test_with_no_scenario_an_episode_is_handed_over_at_once():
    assert labels(Drive(label="own").feed(both([0, 1, 50])), now=0, truth_is_published=False) == ["own"]


def test_an_episode_with_no_label_at_all_waits_longest():
    drive = Drive(start="signal").feed(ENDED)
    assert labels(drive, now=59, truth_is_published=False) == []
    assert labels(drive, now=60) == [None]


def test_a_truth_said_twice_does_not_label_the_next_use_of_its_name():
    once = truth(0, "a", "old") + announce(0, "a", "start") + both(range(40)) + announce(39, "a", "end")
    again = announce(0, "a", "start") + both(range(40)) + truth(0, "a", "new")
    drive = Drive(start="signal").feed(once + truth(39, "a", "old") + again)
    assert [recording.label for recording in drive.recordings()] == ["old", "new"]


def test_at_first_sight_an_episode_never_runs_on_under_the_wrong_label():
    announced = announce(0, "a", "start") + truth(0, "a", "safe") + announce(3, "b", "start")
    drive = Drive().feed(announced + both(range(6)))
    assert [(each.label, each.samples.tolist()) for each in drive.recordings()] == [("safe", [[0, 1, 2]])]
    assert "start 'signal' would keep each" in drive.reported[-1].cause


def test_a_truth_without_a_start_labels_the_episode_that_its_stamp_is_in():
    drive = Drive(label="own").feed(both([0, 1, 50, 51]) + truth(51, "b", "aggressive"))
    assert [recording.label for recording in drive.recordings()] == ["own", "aggressive"]
