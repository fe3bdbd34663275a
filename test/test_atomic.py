import os
import threading

import pytest

from tincl_ros import InputError
from tincl_ros.atomic import atomic_text


def write(path, text, then=lambda: None, **options):
    with atomic_text(path, **options) as stream:
        stream.write(text)
        then()


def test_an_interrupted_write_leaves_the_old_file_and_nothing_else(tmp_path):
    write(tmp_path / "new" / "a.txt", "old")
    with pytest.raises(ZeroDivisionError):
        write(tmp_path / "new" / "a.txt", "half", lambda: 1 / 0)
    assert [(path.name, path.read_text()) for path in (tmp_path / "new").iterdir()] == [("a.txt", "old")]


def test_without_overwrite_a_file_that_appears_meanwhile_stays(tmp_path):
    with pytest.raises(FileExistsError):
        write(tmp_path / "a", "mine", lambda: (tmp_path / "a").write_text("theirs"), overwrite=False)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["theirs"]


def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=write, args=(pipe, "through"), daemon=True).start()
    assert pipe.read_text() == "through"
    assert pipe.is_fifo()


def test_a_folder_in_the_way_is_named(tmp_path):
    with pytest.raises(InputError, match="cannot write it: Is a directory"):
        write(tmp_path, "text")
