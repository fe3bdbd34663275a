import bz2
import gzip
import lzma
from dataclasses import replace
from datetime import datetime, timedelta

import openpyxl
import pytest

from support.tables import CLEAN, HEADER, STEPS, assert_same, refused, rows, save
from tincl_ros import load_dataset
from tincl_ros.data import limits

# A spreadsheet keeps 15 digits.
ROUNDED = replace(CLEAN, traces=tuple(trace.round(6) for trace in CLEAN.traces))


def packed(path, module=gzip, suffix=".gz"):
    (target := path.with_name(path.name + suffix)).write_bytes(module.compress(path.read_bytes()))
    path.unlink()
    return target


def cells(time=lambda step: step / 20):
    return [[*row[:3], *(round(float(cell), 6) for cell in row[3:])] for row in rows(time)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        sheet.sheet_state = "hidden" if name == "hidden" else "visible"
        for row in table:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(("module", "suffix"), [(gzip, ".gz"), (bz2, ".bz2"), (lzma, ".xz"), (gzip, ".csv")])
def test_compressed_text(tmp_path, module, suffix):
    path = save(tmp_path / "a.csv", [["Drives"], HEADER, *rows()], "utf-16", delimiter=";")
    assert_same(load_dataset(packed(path, module, suffix)))


def test_a_folder_of_compressed_runs_and_one_with_plain_runs_too(tmp_path, caplog):
    for index, (name, label) in enumerate(zip(CLEAN.names, CLEAN.labels, strict=True)):
        own = rows()[index * STEPS : (index + 1) * STEPS]
        packed(save(tmp_path / label / f"{name}.csv", [row[2:] for row in [HEADER, *own]]))
    assert_same(load_dataset(tmp_path))
    save(tmp_path / "all.csv", [HEADER, *rows()])
    assert_same(load_dataset(tmp_path))
    assert "read only its CSV files; to add others, such as run1.csv.gz" in caplog.text


def test_faults_in_a_compressed_file_name_that_file(tmp_path):
    path = packed(save(tmp_path / "a.csv", [HEADER, *rows(), ["run5", "", 9, "x", 1]]))
    assert refused(path).startswith(f"{path}, line 74, column 'y'")
    path.write_bytes(path.read_bytes()[:-100])
    assert refused(path).startswith(f"{path}: it is cut short")


def test_what_a_file_unpacks_to_has_limits(tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("time,y\n" + "0,0\n" * 100_000)
    path = packed(tmp_path / "a.csv")
    monkeypatch.setattr(limits, "FREE_VALUES", 1000)
    assert "more than the limit of 20 a byte" in refused(path)
    monkeypatch.setattr(limits, "FREE_UNPACKED_BYTES", 1000)
    assert "unpacks to more than the limit" in refused(path)


@pytest.mark.parametrize(
    "time",
    [
        lambda step: step / 20,
        lambda step: datetime(2024, 3, 4, 12, 0, 59, 800_000) + timedelta(milliseconds=50 * step),
        lambda step: timedelta(milliseconds=50 * step),
    ],
)
def test_a_workbook_with_a_title_notes_and_a_hidden_copy(tmp_path, time, caplog):
    runs = [["Drives\nin March"], [], *([None, *row] for row in [HEADER, *cells(time)])]
    path = workbook(tmp_path / "a.xlsx", notes=[["who", "when"], ["me", 3]], runs=runs, hidden=runs, empty=[])
    assert_same(load_dataset(path), ROUNDED)
    assert caplog.messages == [f"{path}: left out the sheet(s) 'notes'; --sheet picks one"]


def test_a_sheet_for_each_run(tmp_path):
    sheets = {
        name: [row[1:] for row in [HEADER, *cells()[index * STEPS : (index + 1) * STEPS]]]
        for index, name in enumerate(CLEAN.names)
    }
    assert_same(load_dataset(path := workbook(tmp_path / "a.xlsx", **sheets)), ROUNDED)
    assert_same(load_dataset(path, sheet="RUN2"), replace(ROUNDED.subset([2]), names=("a",)))
    assert "no sheet 'run9'; it has 'run0'" in refused(path, sheet="run9")


def test_sheets_that_use_one_name_keep_their_traces_apart(tmp_path):
    table = [HEADER, *cells()[:STEPS]]
    assert load_dataset(workbook(tmp_path / "a.xlsx", mon=table, tue=table)).names == (
        "a/mon/run0",
        "a/tue/run0",
    )


def test_a_slip_in_a_workbook_has_its_sheet_and_row(tmp_path):
    table = cells()
    table[3][3] = "12 m"
    assert "sheet 'runs', row 6, column 'y'" in refused(
        workbook(tmp_path / "a.xlsx", runs=[[], HEADER, *table])
    )


def test_a_small_workbook_with_a_cell_in_its_far_corner(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(tmp_path / "a.xlsx")
    assert "unpacks to more than the limit" in refused(tmp_path / "a.xlsx")
