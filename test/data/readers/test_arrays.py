import io
import itertools
import random
import struct
import zipfile
from dataclasses import replace

import h5py
import numpy as np
import pytest
from numpy.lib import format as npy
from scipy.io import loadmat, savemat

from support.tables import ARRAY, CLEAN, LABELS, STEPS, assert_same, refused
from tincl_ros import InputError, load_dataset
from tincl_ros.data import limits

UNNAMED = replace(CLEAN, names=tuple("012345"), channels=("x1", "x2"))
SIGNS = np.array([1.0, -1.0] * 3)
T = 7 + 0.05 * np.arange(STEPS)


def cells(items):
    array = np.empty((len(items), 1), object)
    for index, item in enumerate(items):
        array[index, 0] = item
    return array


def save_v73(path, **variables):
    """As MATLAB's -v7.3 does: a text header, reversed axes, UTF-16 characters, and cells as references."""

    def store(group, name, value):
        value = np.asarray(value)
        if value.dtype == object:
            inside = group.file.require_group("#refs#")
            references = [store(inside, f"{name}{i}", cell).ref for i, cell in enumerate(value.ravel())]
            kind, stored = "cell", np.array(references, h5py.ref_dtype).reshape(value.shape)
        elif value.dtype.kind == "U":
            width = max(map(len, value.ravel()))
            kind, stored = (
                "char",
                np.array([[*map(ord, text.ljust(width))] for text in value.ravel()], "uint16"),
            )
        else:
            kind, stored = "double", np.atleast_2d(value)
        node = group.create_dataset(name, data=stored.T)
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in variables.items():
            store(file, name, value)
    with path.open("r+b") as stream:
        stream.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\x00\x02IM")


WRITERS = {
    "v5.mat": lambda path, **variables: savemat(path, variables, do_compression=True),
    "v6.mat": lambda path, **variables: savemat(path, variables),
    "v73.mat": save_v73,
    "runs.npz": np.savez_compressed,
}


@pytest.fixture(params=WRITERS)
def saved(request, tmp_path):
    def save(**variables):
        WRITERS[request.param](tmp_path / request.param, **variables)
        return tmp_path / request.param

    return save


def test_text_labels(saved, caplog):
    assert_same(load_dataset(saved(data=ARRAY, labels=np.array(LABELS), t=T)), UNNAMED)
    assert not caplog.messages


@pytest.mark.parametrize("labels", [SIGNS, SIGNS[None], SIGNS[:, None], SIGNS.astype("int8")])
def test_labels_as_a_row_or_a_column(saved, labels):
    assert load_dataset(saved(data=ARRAY, labels=labels)).labels == ("1", "-1") * 3


@pytest.mark.parametrize("order", list(itertools.permutations(range(3)))[1:])
def test_axes_in_another_order(saved, order, caplog):
    for extra in {"t": T}, {}:
        path = saved(data=ARRAY.transpose(order), labels=np.array(LABELS), **extra)
        assert_same(load_dataset(path, period=0.05), UNNAMED)
    assert "as 6 traces x 2 channels x 12 steps" in caplog.text


def test_axes_that_only_the_user_knows(saved):
    path = saved(data=ARRAY[:, :, :6].T.swapaxes(0, 1), labels=SIGNS)
    assert "--axes" in refused(path)
    np.testing.assert_array_equal(load_dataset(path, axes="channels,steps,traces").traces, ARRAY[:, :, :6])
    assert "in some order" in refused(path, axes="a,b,c")


def test_one_channel_in_two_dimensions(saved):
    for data in ARRAY[:, 0], ARRAY[:, 0].T:
        np.testing.assert_array_equal(load_dataset(saved(X=data, y=SIGNS)).traces, ARRAY[:, :1])


def test_names_channels_and_period(saved):
    path = saved(data=ARRAY, labels=SIGNS, t=T)
    dataset = load_dataset(path, names=["y", "vy"], channels=["vy"], period=2.0)
    assert (dataset.channels, dataset.period) == (("vy",), 2.0)
    np.testing.assert_array_equal(dataset.traces, ARRAY[:, 1:])
    assert load_dataset(path, default_period=9.0).period == 0.05
    assert "--names" in refused(path, channels=["y", "vy"])
    assert "3 names in --names" in refused(path, names=["a", "b", "c"])


def test_without_t_or_labels(saved):
    path = saved(data=ARRAY)
    assert "no labels" in refused(path)
    assert (load_dataset(path, labelled=False).labels, load_dataset(path, labelled=False).period) == (None, 1)
    assert load_dataset(path, labelled=False, default_period=0.1).period == 0.1


def test_nan_at_the_end_is_padding_unless_values_are_missing_elsewhere_too(saved):
    data = ARRAY.copy()
    data[0, :, 9:] = np.nan
    assert load_dataset(saved(data=data, labels=SIGNS)).traces[0].shape == (2, 9)
    data[1, :, 4] = np.nan
    dataset = load_dataset(saved(data=data, labels=SIGNS))
    np.testing.assert_array_equal(dataset.traces[0][:, -1], ARRAY[0, :, 8])
    np.testing.assert_array_equal(dataset.traces[1][:, 4], ARRAY[1, :, 3])


@pytest.mark.parametrize("writer", ["v5.mat", "v73.mat"])
@pytest.mark.parametrize("turn", [np.asarray, np.transpose])
def test_matlab_cells_of_unequal_runs_and_of_text(tmp_path, writer, turn):
    traces = tuple(trace[:, : STEPS - index] for index, trace in enumerate(ARRAY))
    WRITERS[writer](tmp_path / writer, data=cells([*map(turn, traces)]), labels=cells(LABELS))
    assert_same(load_dataset(tmp_path / writer, period=0.05), replace(UNNAMED, traces=traces))


@pytest.mark.parametrize(
    ("variables", "cause"),
    [
        ({"samples": ARRAY}, "no variable 'data'; it has 'samples'"),
        ({"data": ARRAY, "labels": SIGNS[:5]}, "does not fit 5 labels"),
        ({"data": ARRAY, "labels": np.eye(6)}, "a row or a column"),
        ({"data": ARRAY[..., None] * [1, 1], "labels": SIGNS}, "must be traces x channels x steps"),
        ({"data": ARRAY * 1j, "labels": SIGNS}, "real numbers"),
        ({"data": ARRAY * [[1], [np.inf]], "labels": SIGNS}, "trace '0', channel 'x2' holds an infinite"),
        ({"data": ARRAY, "labels": SIGNS * [1, 1, np.nan, 1, 1, 1]}, "trace '2' has no label"),
        ({"data": ARRAY, "labels": SIGNS, "t": -T}, "rising times"),
    ],
)
def test_refusals(saved, variables, cause):
    assert cause in refused(saved(**variables))


def test_a_file_cut_short(saved):
    path = saved(data=ARRAY, labels=SIGNS)
    path.write_bytes(path.read_bytes()[:700])
    assert refused(path).startswith(f"{path}: damaged")


def matlab_string(name):
    """How MATLAB stores a string or a categorical: a name, and a reference to an object elsewhere."""

    def element(kind, data):
        return struct.pack("<II", kind, len(data)) + data + bytes(-len(data) % 8)

    return element(14, element(6, struct.pack("<II", 17, 0)) + element(1, name) + element(1, b"MCOS"))


def test_a_matlab_object_matters_only_where_it_is_needed(tmp_path):
    savemat(path := tmp_path / "runs.mat", {"data": ARRAY, "y": SIGNS, "setup": {"road": "wet"}})
    path.write_bytes(path.read_bytes() + matlab_string(b"note"))
    np.testing.assert_array_equal(load_dataset(path).traces, ARRAY)
    path.write_bytes(path.read_bytes() + matlab_string(b"labels"))
    assert "cellstr(labels)" in refused(path)


@pytest.mark.parametrize("writer", ["v5.mat", "v6.mat", "runs.npz"])
def test_damage_anywhere_is_read_or_refused_and_never_crashes(tmp_path, writer):
    WRITERS[writer](path := tmp_path / writer, data=ARRAY[:, :, :3], labels=np.array(LABELS))
    clean, chance, refusals = path.read_bytes(), random.Random(0), 0
    for _ in range(300):
        damaged = bytearray(clean)
        damaged[chance.randrange(len(clean))] = chance.randrange(256)
        path.write_bytes(damaged)
        try:
            load_dataset(path)
        except InputError:
            refusals += 1
    assert 30 < refusals < 300


def test_pickles_are_never_loaded(tmp_path):
    np.savez(tmp_path / "runs.npz", data=ARRAY, labels=np.array(LABELS, object))
    assert "pickled" in refused(tmp_path / "runs.npz")


def test_a_huge_declared_shape_is_refused_unread(tmp_path):
    header = io.BytesIO()
    npy.write_array_header_1_0(header, {"descr": "<f8", "fortran_order": False, "shape": (10**4,) * 3})
    with zipfile.ZipFile(tmp_path / "runs.npz", "w") as archive:
        archive.writestr("data.npy", header.getvalue())
    assert "more than the limit" in refused(tmp_path / "runs.npz")
    with h5py.File(tmp_path / "runs.mat", "w") as file:
        file.create_dataset("data", (1000, 100, 1000), "f8", chunks=True)
    assert "declares 100,000,000 values" in refused(tmp_path / "runs.mat")


@pytest.mark.parametrize("wrap", [np.asarray, cells])
def test_a_file_that_unpacks_to_far_more_than_its_size(tmp_path, wrap, monkeypatch):
    monkeypatch.setattr(limits, "FREE_VALUES", 1000)
    WRITERS["v5.mat"](tmp_path / "runs.mat", data=wrap(np.zeros((2, 1, 200_000))))
    assert "limit of 20 a byte" in refused(tmp_path / "runs.mat")


def test_the_public_matlab_files(data_folder, caplog):
    naval = load_dataset(data_folder / "naval.mat")
    assert (np.shape(naval.traces), naval.period, set(naval.labels)) == ((2000, 2, 61), 5, {"1", "-1"})
    np.testing.assert_array_equal(naval.traces, loadmat(data_folder / "naval.mat")["data"])
    assert np.shape(load_dataset(data_folder / "crosswalk_carla_60.mat").traces) == (60, 4, 500)
    assert not caplog.messages
