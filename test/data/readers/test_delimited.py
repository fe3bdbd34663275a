import csv
import random
from dataclasses import replace
from datetime import datetime, timedelta, timezone

import numpy as np
import pytest

from support.tables import CLEAN, HEADER, STEPS, assert_same, refused, rows, save
from tincl_ros import InputError, load_dataset
from tincl_ros.data import limits
from tincl_ros.data.readers import clean_csv

NOON = datetime(2024, 3, 4, 12, 0, 59, 800_000)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.csv"


def moment(step):
    return NOON + timedelta(milliseconds=50 * step)


def with_commas(table):
    return [[cell.replace(".", ",") for cell in row] for row in table]


def changed(row, column, cell):
    table = rows()
    table[row][column] = cell
    return [HEADER, *table]


def test_a_clean_file_reads_exactly_and_without_a_warning(path, caplog):
    assert_same(load_dataset(save(path, [HEADER, *rows()])))
    assert not caplog.messages


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(path, encoding):
    table = [[cell.replace("safe", "sûr") for cell in row] for row in rows()]
    assert_same(
        load_dataset(save(path, [HEADER, *table], encoding)), replace(CLEAN, labels=("sûr", "aggressive") * 3)
    )


def test_a_guessed_encoding_is_named_and_can_be_overruled(path, caplog):
    save(path, [HEADER, *([cell.replace("safe", "ostrożny") for cell in row] for row in rows())], "cp1250")
    load_dataset(path)
    assert "--encoding" in caplog.text
    assert load_dataset(path, encoding="cp1250").labels[0] == "ostrożny"
    assert "not all ascii text" in refused(path, encoding="ascii")
    assert "no encoding is called 'elvish'" in refused(path, encoding="elvish")


@pytest.mark.parametrize("delimiter", [";", "\t", "|", " "])
@pytest.mark.parametrize("ending", ["\r\n", "\r"])
def test_separators_and_line_endings(path, delimiter, ending):
    assert_same(load_dataset(save(path, [HEADER, *rows()], delimiter=delimiter, lineterminator=ending)))


@pytest.mark.parametrize("delimiter", [";", "\t", ","])
def test_decimal_commas(path, delimiter):
    assert_same(load_dataset(save(path, [HEADER, *with_commas(rows())], delimiter=delimiter)))


FORMS = {
    "capitals": [[" Trace", "LABEL ", "Time (s)", " Y", "VY"], *rows()],
    "usual names": [["Run ID", "class", "Time stamp", "y", "vy"], *rows()],
    "title": [["Drives, March", "", "", "", ""], ["Time:", "12:00"], [], HEADER, *rows()],
    "title with an open quote": [['17" wheels'], HEADER, *rows()],
    "separator line": [["sep=", ""], HEADER, *rows()],
    "units": [HEADER, ["", "", "ms", "m", "m/s"], *rows(lambda step: 50 * step)],
    "commented header": [["# trace", *HEADER[1:]], *rows()],
    "empty rows": [[], HEADER, [], *rows()[:5], [""] * 5, [" "], *rows()[5:], [], []],
    "padding": [HEADER, *([f" {cell} " for cell in row] for row in rows())],
    "label case": [
        HEADER,
        *([n, f" {a.upper()}" if i % 3 else a, *r] for i, (n, a, *r) in enumerate(rows())),
    ],
    "label once": [HEADER, *([n, "" if i % STEPS else a, *r] for i, (n, a, *r) in enumerate(rows()))],
    "column order": [[row[i] for i in (3, 2, 1, 4, 0)] for row in [HEADER, *rows()]],
    "text columns": [
        [*HEADER, "note", "empty", "ok"],
        *([*row, 'wet, "dark"\nroad', "", "True"] for row in rows()),
    ],
    "row numbers": [["", *HEADER], *([i, *row] for i, row in enumerate(rows()))],
    "trailing separator": [HEADER, *([*row, ""] for row in rows())],
    "shuffled": [HEADER, *random.Random(0).sample(rows(), len(rows()))],
    "interleaved": [HEADER, *sorted(rows(), key=lambda row: row[2])],
    "comments": [HEADER, ["# wet", " dark", " cold"], *rows()[:7], ["# stopped"], *rows()[7:]],
    "joined files": [HEADER, *rows()[:24], HEADER, *rows()[24:]],
    "repeated rows": [HEADER, *(row for row in rows() for _ in range(2))],
    "total": [HEADER, *rows(), ["Total", "", "19.8", "700", "700"], ["End of report"]],
    "typographic": [HEADER, *rows(lambda step: f"{step * 0.05 - 3:.2f}".replace("-", "\u2212"))],
}


@pytest.mark.parametrize(("cells_a_chunk", "has_pyarrow"), [(40, True), (10**6, True), (40, False)])
@pytest.mark.parametrize("form", FORMS)
def test_forms_of_one_table(path, form, cells_a_chunk, has_pyarrow, monkeypatch):
    monkeypatch.setattr(clean_csv, "has_pyarrow", lambda: has_pyarrow)
    monkeypatch.setattr(limits, "CELLS_A_CHUNK", cells_a_chunk)
    assert_same(load_dataset(save(path, FORMS[form])))


TIMES = {
    "any origin": lambda step: 1234.5 + step * 0.05,
    "epoch seconds": lambda step: f"{1709553659.8 + step * 0.05:.3f}",
    "epoch milliseconds": lambda step: 1709553659800 + step * 50,
    "epoch microseconds": lambda step: 1709553659800000 + step * 50_000,
    "epoch nanoseconds": lambda step: 1709553659800000123 + step * 50_000_000,
    "simulated nanoseconds": lambda step: step * 50_000_000,
    "float32": lambda step: step * float(np.float32(0.05)),
    "iso, some without fractions": lambda step: moment(step).isoformat(),
    "iso with a space and Z": lambda step: f"{moment(step)}Z",
    "iso with nanoseconds": lambda step: f"{moment(step):%Y-%m-%dT%H:%M:%S.%f}000+0100",
    "iso, compact": lambda step: f"{moment(step):%Y%m%dT%H%M%S.%f}",
    "changing offsets": lambda step: (
        moment(step)
        .replace(tzinfo=timezone.utc)
        .astimezone(timezone(timedelta(hours=step - 5.5)))
        .isoformat()
    ),
    "past midnight": lambda step: f"{moment(step) + timedelta(hours=11, minutes=59):%d.%m.%Y %H:%M:%S,%f}",
    "american": lambda step: f"{moment(step) + timedelta(minutes=59):%m/%d/%Y %I:%M:%S.%f %p}",
    "time of day": lambda step: f"{moment(step):%H:%M:%S.%f}",
    "stopwatch": lambda step: f"{moment(step):%M:%S.%f}",
    "duration": lambda step: f"0 days 00:00:{step * 0.05:05.2f}",
    "spreadsheet days": lambda step: f"{45355.5 + step * 0.05 / 86400:.10f}",
}


@pytest.mark.parametrize("form", TIMES)
def test_forms_of_time(path, form):
    assert_same(load_dataset(save(path, [HEADER, *rows(TIMES[form])])))


@pytest.mark.parametrize(
    "names", [("sec", "nanosec"), ("stamp.sec", "stamp.nanosec"), ("header.stamp.secs", "header.stamp.nsecs")]
)
def test_a_ros_stamp_in_two_columns(path, names):
    stamps = rows(lambda step: divmod(1709553659_800_000_000 + step * 50_000_000, 10**9))
    table = [[name, label, *stamp, *rest] for name, label, stamp, *rest in stamps]
    assert_same(load_dataset(save(path, [["trace", "label", *names, "y", "vy"], *table])))


def test_a_time_unit_comes_from_the_header_or_the_user_and_doubt_is_voiced(path, caplog):
    table = rows(lambda step: 50 * step)
    assert_same(load_dataset(save(path, [["trace", "label", "time_ms", "y", "vy"], *table])))
    assert_same(load_dataset(save(path, [HEADER, *table]), time_unit="ms"))
    assert not caplog.messages
    assert load_dataset(path).period == 50
    assert "--time-unit" in caplog.text
    assert "--time-unit" in refused(path, default_period=0.05)
    assert "not 'weeks'" in refused(path, time_unit="weeks")


def test_columns_under_other_names(path):
    save(path, [["Fahrt", "Stil", "Zeit", "y", "vy"], *rows()])
    assert_same(load_dataset(path, trace_column="fahrt", label_column="Stil", time_column="Zeit"))
    assert "--label-column" in refused(path, trace_column="Fahrt")
    assert "--trace-column" in refused(path, label_column="Stil")
    assert "no column 'Uhr'; it has 'Fahrt', 'Stil'" in refused(path, time_column="Uhr")


def test_channel_names_keep_their_spelling_and_match_in_any_case(path):
    save(path, [["trace", "label", "time", "Speed lead", "X"], *rows()])
    assert load_dataset(path).channels == ("Speed lead", "X")
    picked = load_dataset(path, channels=["x", "speed_lead"])
    assert picked.channels == ("x", "speed_lead")
    np.testing.assert_array_equal(picked.traces[0], CLEAN.traces[0][::-1])
    assert "no channel 'z'; it has 'Speed lead', 'X'" in refused(path, channels=["z"])


def test_a_table_without_times_has_a_step_a_row(path, caplog):
    save(path, [row[:2] + row[3:] for row in [HEADER, *rows()]])
    assert_same(load_dataset(path, period=0.05))
    assert "--time-column" in caplog.text


def test_names_and_labels_that_look_like_numbers_or_gaps_stay_text(path):
    save(path, [HEADER, ["007", "NA", 0, 1, 2], ["7", "None", 0, 1, 2], ["nan", "1.0", 0, 1, 2]])
    dataset = load_dataset(path)
    assert (dataset.names, dataset.labels) == (("007", "7", "nan"), ("NA", "None", "1"))


@pytest.mark.parametrize(
    ("times", "cells", "values"),
    [
        (["0,0", "0,5"], ["1.234,5", "1.234"], [1234.5, 1234]),
        (["0.0", "0.5"], ["1,234.5", "1,234"], [1234.5, 1234]),
        (["0,0", "0,5"], ["1,234", "2,345"], [1.234, 2.345]),
        (["0,0", "0,5"], ["1.234", "987"], [1234, 987]),
        (["0,0", "0,5"], ["1 234,5", "1e-3"], [1234.5, 0.001]),
        (["0.0", "0.5"], ["0,5", "1,234"], [0.5, 1.234]),
    ],
)
def test_grouped_digits(path, times, cells, values):
    save(path, [["time", "y"], *zip(times, cells, strict=True)], delimiter=";")
    assert load_dataset(path, labelled=False).traces[0].tolist() == [values]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ([], "the file is empty"),
        ([[], [" "]], "the file is empty"),
        ([HEADER], "holds no samples"),
        (rows(), "no header row"),
        (changed(3, 3, "12 m"), "line 5, column 'y': '12 m' is not a number"),
        ([["A title"], [], *changed(3, 4, "inf")], "line 7, column 'vy': the value is infinite"),
        (changed(3, 2, "noon"), "line 5, column 'time': 'noon' is neither"),
        (changed(3, 1, "unknown"), "'unknown' is reserved"),
        (changed(3, 0, ""), "line 5: the sample names no trace"),
        ([HEADER, ["a", "b", -1e308, 1, 1], ["a", "b", 1e308, 1, 1]], "steps a sample"),
        (changed(3, 2, "1e9"), "gaps of up to 1e+09 s"),
        ([HEADER, *([n, "Unknown", *r] for n, _, *r in rows())], "'Unknown' is reserved"),
        ([HEADER, *rows(), ["run9", "", 0, 1, 2]], "trace 'run9' has no label"),
        ([HEADER, *rows(), ["run9", "safe", 0, 1, ""]], "trace 'run9', channel 'vy' has no values"),
        ([HEADER, *(["run", "safe", *r] for _, _, *r in rows())], "two runs share its name"),
        ([[*HEADER[:4], "y"], *rows()], "more than one column is named 'y'"),
        ([[*HEADER[:4], "time"], *rows()], "could each be the time column"),
        ([row[:3] for row in [HEADER, *rows()]], "no column besides"),
        ([HEADER, [*rows()[0], 5], *rows()[1:]], "line 2: more cells than the header's 5"),
        ([HEADER, [*rows()[0], 5, 6, 7], *rows()[1:]], "line 2: more cells than the header's 5"),
        ([HEADER, *rows()[:4], [*rows()[4], 5, 6]], "line 6: more cells than the header's 5"),
        (
            [["label", "time", "y"], ["a", 0, "1,234"], ["a", 1, "2,345"]],
            "line 2, column 'y': '1,234' may hold",
        ),
    ],
)
def test_refusals_name_the_file_the_place_and_the_cause(path, table, cause, caplog):
    message = refused(save(path, table))
    assert message.startswith(str(path))
    assert cause in message
    assert not caplog.messages


@pytest.mark.parametrize(
    ("cell", "cause"), [("12 m", "line 62, column 'y': '12 m' is not"), ("1,2", "line 62: more cells")]
)
def test_a_fault_below_clean_blocks_has_its_own_line(path, cell, cause, monkeypatch):
    monkeypatch.setattr(limits, "CELLS_A_CHUNK", 100)
    path.write_text("".join(",".join(row) + "\n" for row in changed(60, 3, cell)))
    assert cause in refused(path)


def test_a_cell_of_several_lines_at_the_end_of_a_block(path, monkeypatch):
    table = [[*row, "wet\nroad" if index > 30 else "dry"] for index, row in enumerate(rows())]
    save(path, [[*HEADER, "note"], *table])
    for cells_a_chunk in range(600, 640, 2):
        monkeypatch.setattr(limits, "CELLS_A_CHUNK", cells_a_chunk)
        assert_same(load_dataset(path))


def test_an_unclosed_quotation_mark(path):
    path.write_text('trace,label,time,y\na,b,0,1\na,"b,1,2\na,b,2,3\n')
    assert "line 3: a quotation mark is never closed" in refused(path)


def test_a_slip_in_a_column_that_is_not_used_does_no_harm(path):
    assert_same(load_dataset(save(path, changed(3, 3, "oops")), channels=["vy"]), CLEAN.select(["vy"]))


@pytest.mark.filterwarnings("error")
def test_damaged_text_is_read_or_refused_in_one_line(path):
    clean = save(path, [HEADER, *rows()[:15]], quoting=csv.QUOTE_MINIMAL).read_bytes()
    chance, outcomes = random.Random(0), set()
    for _ in range(150):
        damaged = bytearray(clean)
        for _ in range(chance.randint(1, 4)):
            at = chance.randrange(len(damaged))
            damaged[at : at + chance.randrange(9)] = chance.choice(
                [b"", *(bytes([b]) for b in b',;"\n\0\xffe-: ')]
            )
        path.write_bytes(damaged)
        try:
            load_dataset(path)
            outcomes.add("read")
        except InputError as error:
            # Only a fault that no check foresaw is called damage.
            outcomes.add(str(error) if ": damaged" in str(error) or "\n" in str(error) else "refused")
    assert outcomes == {"read", "refused"}
