import random

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from support.formulas import FUTURE, PAST, formulas
from support.oracle import rtamt_robustness
from tincl_ros import InputError
from tincl_ros.stl.formula import Always, And, Eventually, Not, Or, Predicate, horizon
from tincl_ros.stl.names import RESERVED, signal_name
from tincl_ros.stl.text import MAX_CHARACTERS, MAX_NESTING, parse, to_text

any_number = st.floats(allow_nan=False, allow_infinity=False)


def test_a_primitive_reads_as_rtamt_writes_it():
    assert to_text(Always(11, 16, Predicate("y", True, 23.33))) == "always[11:16](y >= 23.33)"


def test_and_binds_tighter_than_or_and_short_forms_are_read():
    a, b, c = Predicate("a", True, 1), Predicate("b", False, -2), Predicate("c", False, 0.3)
    assert parse("a>1 or G[0,2](b <= -2) and not(F[1:1](c<3e-1))") == Or(
        (a, And((Always(0, 2, b), Not(Eventually(1, 1, c)))))
    )


def test_horizons_add_up_through_nesting():
    assert horizon(parse("always[2:5](x < 4)")) == 5
    assert horizon(parse("x < 1 or always[2:5](eventually[3:10](x > 4))")) == 15


@given(formulas(any_number, FUTURE + PAST))
def test_text_reads_back_as_the_same_formula(formula):
    assert parse(to_text(formula)) == formula


@given(st.floats(-1e300, 1e300))
def test_rtamt_reads_any_threshold(threshold):
    assert rtamt_robustness(to_text(Predicate("x", False, threshold)), {"x": [0.0]}) == threshold


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "character 1 .* found the end"),
        ("x >= ", "expected a number"),
        ("x >= 1e999", "expected a number"),
        ("x == 1", "character 3"),
        ("always[5:2](x < 1)", "at least 5"),
        ("always[-1:2](x < 1)", "at least 0"),
        ("always[0:" + "9" * 5000 + "](x < 1)", "9 digits"),
        ("(x < 1", r"expected '\)'"),
        ("x < 1 until y < 1", "found 'until'"),
        ("s < 1", "expected a channel"),
        ("(" * (MAX_NESTING + 1) + "x < 1" + ")" * (MAX_NESTING + 1), "nests deeper"),
        (" " * (MAX_CHARACTERS + 1), "the limit is"),
    ],
    ids=range(12),
)
def test_bad_text_is_refused_with_its_place(text, message):
    with pytest.raises(InputError, match=message):
        parse(text)


def test_fuzzed_text_is_refused_or_survives_a_round_trip():
    generator = random.Random(0)
    pieces = [*"()[]:,<>=-+.e0 9x\n\0é٣", "always", "not", " and ", " or ", "1e400", "nan", ""]
    valid = "(always[1:20](x >= -2.5)) and (not(eventually[0:3]((y < 1e-3) or (x >= 7))))"
    read = 0
    for _ in range(20_000):
        text = valid
        for _ in range(generator.randint(1, 3)):
            at = generator.randrange(len(text))
            text = text[:at] + generator.choice(pieces) + text[at + generator.randint(0, 3) :]
        try:
            formula = parse(text)
        except InputError:
            continue
        read += 1
        assert parse(to_text(formula)) == formula
    assert 100 < read < 10_000


@given(st.text(max_size=12) | st.sampled_from(sorted(RESERVED)))
@example("Speed lead")
@example("pose.x")
@example("X")
@example("s")
@example("time")
def test_any_channel_name_gets_an_alias_that_both_parsers_read(name):
    alias = signal_name(name, taken={"channel"})
    text = f"always[0:1]({alias} >= 1)"
    assert alias != "channel"
    assert parse(text).operand.signal == alias
    assert rtamt_robustness(text, {alias: [4.0, 3.0]}) == 2.0
