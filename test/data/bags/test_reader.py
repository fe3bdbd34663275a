import shutil
import sqlite3
from contextlib import closing

import pytest

from support.bags import drive, ros1_bag, ros2_bag, status
from tincl_ros import InputError
from tincl_ros.data import limits
from tincl_ros.data.bags.reader import open_bag
from tincl_ros.data.bags.storage import DamagedBag, find_bags
from tincl_ros.data.bags.types import typestore
from tincl_ros.data.bags.writer import write_bag
from tincl_ros.messages.odometry import ODOMETRY

ENTRIES = drive(range(20))
OTHER = [
    (time, bytes(typestore().serialize_cdr(m, ODOMETRY))) for topic, time, m in ENTRIES if topic == "/other"
]


def read(path, topic="other"):
    with open_bag(path) as bag:
        return [(message.time, message.data) for message in bag.messages([bag.odometry_topic(topic)])]


def refused(path, topic="other"):
    with pytest.raises(InputError) as caught:
        read(path, topic)
    return str(caught.value)


def storage_file(folder):
    return next(file for file in folder.iterdir() if file.name != "metadata.yaml")


@pytest.mark.parametrize(
    ("storage", "compression"),
    [*((s, c) for s in ("SQLITE3", "MCAP") for c in ("NONE", "FILE", "MESSAGE")), ("MCAP", "STORAGE")],
)
def test_a_folder_or_its_bare_file(tmp_path, storage, compression):
    folder = ros2_bag(tmp_path / "bag", ENTRIES, storage, compression).rename(tmp_path / "50% #1?")
    assert read(folder) == read(storage_file(folder)) == read(folder / "metadata.yaml") == OTHER


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_ros_1_messages_come_as_cdr(tmp_path, compression):
    assert read(ros1_bag(tmp_path / "old.bag", ENTRIES, compression)) == OTHER


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_a_split_bag_with_and_without_its_metadata(tmp_path, storage):
    (folder := tmp_path / "all" / "split").mkdir(parents=True)
    names = []
    for index in range(20):
        part = ros2_bag(tmp_path / f"split_{index}", ENTRIES[2 * index : 2 * index + 2], storage)
        names.append(storage_file(part).rename(folder / storage_file(part).name).name)
    assert find_bags([folder]) == find_bags([folder.parent]) == [folder]
    assert read(folder) == OTHER
    (folder / "metadata.yaml").write_text(
        f"rosbag2_bagfile_information:\n  relative_file_paths: {names}\n  message_count: 40\n"
    )
    assert read(folder) == OTHER
    (folder / names[3]).unlink()
    assert f"names {names[3]}, which is missing" in refused(folder)


def test_messages_that_a_killed_recorder_left_in_the_journal(tmp_path):
    file = storage_file(ros2_bag(tmp_path / "bag", ENTRIES[:-1]))
    with closing(sqlite3.connect(file)) as database:
        database.execute("PRAGMA journal_mode=WAL")
        database.execute("INSERT INTO messages (topic_id, timestamp, data) VALUES (2, ?, ?)", OTHER[-1])
        database.commit()
        shutil.copytree(file.parent, tmp_path / "killed")
    assert read(tmp_path / "killed") == OTHER


def test_fewer_messages_than_declared(tmp_path, caplog):
    with closing(sqlite3.connect(storage_file(ros2_bag(tmp_path / "bag", ENTRIES)))) as database, database:
        database.execute("DELETE FROM messages WHERE id > 30")
    assert read(tmp_path / "bag") == OTHER[:15]
    assert "declares 40 messages, but it holds 30" in caplog.text


def test_a_wrong_topic_gets_the_usable_ones(tmp_path):
    bag = ros2_bag(tmp_path / "bag", [*ENTRIES, status("/health", 20, "", "")])
    assert "'/odom' is not in the bag, or has no messages; usable topics: '/ego', '/other'" in refused(
        bag, "/odom"
    )
    assert "holds diagnostic_msgs/msg/DiagnosticArray, not Odometry; usable" in refused(bag, "/health")


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda path: storage_file(ros2_bag(path, ENTRIES, "MCAP")), "cut short"),
        (lambda path: storage_file(ros2_bag(path, ENTRIES)), "damaged"),
        (lambda path: storage_file(ros2_bag(path, ENTRIES, "MCAP", "FILE")), "damaged"),
        (lambda path: ros1_bag(path, ENTRIES), "damaged"),
    ],
)
def test_a_file_cut_short(tmp_path, make, cause):
    file = make(tmp_path / "bag")
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert refused(file).startswith(f"{file}: ")
    assert cause in refused(file)
    with pytest.raises(DamagedBag, match=r"copy it again.*--skip-damaged") as caught:
        read(file)
    assert "tincl-bag-" not in str(caught.value)


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_a_file_cut_anywhere_is_known_as_damaged(tmp_path, storage):
    file = storage_file(ros2_bag(tmp_path / "bag", ENTRIES, storage))
    whole = file.read_bytes()
    for size in 0, 5, 20, 100, *range(4096, len(whole), 8192), len(whole) - 1:
        file.write_bytes(whole[:size])
        with pytest.raises(DamagedBag, match=r"cut short|empty"):
            read(file.parent)


def test_what_is_no_bag(tmp_path):
    assert "no such file" in refused(tmp_path / "a.mcap")
    assert "holds no metadata.yaml" in refused(tmp_path)
    (tmp_path / "a.mcap").touch()
    assert "the file is empty" in refused(tmp_path / "a.mcap")
    (tmp_path / "a.mcap").write_text("trace,label")
    assert "not in mcap, sqlite3 or ROS 1 format" in refused(tmp_path / "a.mcap")
    (tmp_path / "metadata.yaml").write_text("[")
    assert "name a storage file" in refused(tmp_path)


@pytest.mark.parametrize("compression", ["FILE", "MESSAGE", "STORAGE"])
def test_unpacking_has_a_limit(tmp_path, compression, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BAG_PIECE_BYTES", 1000)
    monkeypatch.setattr(limits, "MAX_BAG_PACKING", 2)
    assert "the limit" in refused(ros2_bag(tmp_path / "bag", ENTRIES, "MCAP", compression))


def test_a_written_bag_reads_back_and_is_never_overwritten(tmp_path):
    with write_bag(tmp_path / "bag") as bag:
        for topic, time, message in ENTRIES:
            bag.write(topic, ODOMETRY, bytes(typestore().serialize_cdr(message, ODOMETRY)), time)
    with pytest.raises(InputError, match="exists already"), write_bag(tmp_path / "bag"):
        pass
    assert read(tmp_path / "bag") == OTHER


def test_an_interrupted_bag_leaves_nothing(tmp_path):
    with pytest.raises(KeyboardInterrupt), write_bag(tmp_path / "bag"):
        raise KeyboardInterrupt
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("rosbag2_empty", "the bag is empty"),
        ("rosbag2_seek", "no topic holds nav_msgs/Odometry; the bag has '/topic1"),
        ("rosbag2_service_events", "no topic holds nav_msgs/Odometry; the bag has '/test_service1"),
        ("rosbag2_talker_sqlite", "no topic holds nav_msgs/Odometry; the bag has '/rosout"),
    ],
)
def test_public_bags_without_odometry(data_folder, name, cause):
    assert cause in refused(data_folder / "bags" / name)


def test_a_public_bag_with_old_metadata_yields_its_messages(data_folder):
    with open_bag(data_folder / "bags" / "rosbag2_talker_sqlite") as bag:
        assert len(list(bag.messages(bag.topics))) == 20
