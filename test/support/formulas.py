"""Hypothesis strategies for formulas and their traces."""

from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from tincl_ros.stl.formula import Always, And, Eventually, Historically, Not, Once, Or, Predicate

SIGNALS = ["x", "d_y"]
FUTURE, PAST = (Always, Eventually), (Historically, Once)
# Quarters give ties and zero robustness often.
numbers = st.integers(-12, 12).map(lambda n: n / 4) | st.floats(-1e6, 1e6)


def _combined(kinds, parts):
    several = st.lists(parts, min_size=2, max_size=3).map(tuple)
    temporal = st.builds(
        lambda kind, start, length, part: kind(start, start + length, part),
        st.sampled_from(kinds),
        st.integers(0, 3),
        st.integers(0, 3),
        parts,
    )
    return st.one_of(temporal, several.map(And), several.map(Or), parts.map(Not))


def formulas(thresholds=numbers, kinds=FUTURE):
    predicates = st.builds(Predicate, st.sampled_from(SIGNALS), st.booleans(), thresholds)
    return st.recursive(predicates, lambda parts: _combined(kinds, parts), max_leaves=6)


def samples(steps):
    return arrays(float, (len(SIGNALS), steps), elements=numbers)
