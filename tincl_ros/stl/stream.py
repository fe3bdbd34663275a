"""Functions of the recent past, sample by sample, for many traces in one call and in constant memory."""

from collections.abc import Callable, Hashable, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from tincl_ros.stl.past import window_reduce
from tincl_ros.stl.robustness import Floats, Indices


class Node(NamedTuple):
    """A series in a `Graph`. `level` is one more than that of its deepest input."""

    number: int
    level: int


class _Operation(NamedTuple):
    """`function` is elementwise, unless there are `steps`: then it reduces a window, or is None to delay."""

    node: Node
    function: Any
    inputs: tuple[Node, ...]
    steps: int | None


class Graph:
    """Records `stl.past.Operations` on `inputs` as nodes, equal ones once."""

    def __init__(self, inputs: int) -> None:
        self.inputs = [Node(number, 0) for number in range(inputs)]
        self.constants: dict[float, Node] = {}
        self.operations: dict[Hashable, _Operation] = {}
        self.kept: dict[Node, int] = {}
        self.size = inputs + 1

    def apply(self, function: Callable[..., Floats], *arguments: Node | float) -> Node:
        inputs = tuple(one if isinstance(one, Node) else self._constant(one) for one in arguments)
        return self._add(function, inputs, None)

    def window(self, combine: np.ufunc, series: Node, steps: int) -> Node:
        return self._add(combine, (self.keep(series, steps),), steps)

    def delay(self, series: Node, steps: int) -> Node:
        return self._add(None, (self.keep(series, steps),), steps)

    def step(self) -> Node:
        return Node(len(self.inputs), 0)

    def keep(self, series: Node, steps: int) -> Node:
        """Store the present value of `series` and the `steps` before it."""
        self.kept[series] = max(self.kept.get(series, 0), steps)
        return series

    def _constant(self, value: float) -> Node:
        if value not in self.constants:
            self.constants[value] = self._new_node(0)
        return self.constants[value]

    def _add(self, function: Any, inputs: tuple[Node, ...], steps: int | None) -> Node:
        if (key := (function, inputs, steps)) not in self.operations:
            self.operations[key] = _Operation(self._new_node(1 + max(one.level for one in inputs)), *key)
        return self.operations[key].node

    def _new_node(self, level: int) -> Node:
        self.size += 1
        return Node(self.size - 1, level)


class _Group(NamedTuple):
    """Like operations of one level, done in one call. `windows` are their places among all windows."""

    function: Any
    outputs: slice
    inputs: list[Indices]
    windows: slice | None


class Program:
    """A graph, ordered for computing. It holds no trace's state, so one serves any number of traces.

    A trace's state is a row of `width` numbers: a ring buffer for each stored series. Every value is
    written twice, one length apart, so that any window is a plain slice.
    """

    def __init__(self, graph: Graph, outputs: Sequence[Node]) -> None:
        stored = sorted(graph.kept, key=lambda node: node.level)
        self._ring = {node: place for place, node in enumerate(stored)}
        self._lengths = np.array([graph.kept[node] + 1 for node in stored], np.intp)
        self._starts = 2 * (np.cumsum(self._lengths) - self._lengths)
        self.width = 2 * int(self._lengths.sum()) + 1
        self._inputs = len(graph.inputs)
        self._constants = np.array(list(graph.constants), float)[:, None]

        ordered = sorted(graph.operations.values(), key=self._order)
        nodes = [*graph.inputs, graph.step(), *graph.constants.values(), *(one.node for one in ordered)]
        self._row = {node: row for row, node in enumerate(nodes)}
        self._outputs = self._rows(outputs)
        windows = [one for one in ordered if one.steps is not None]
        self._window_rings = np.array([self._ring[one.inputs[0]] for one in windows], np.intp)
        self._window_steps = np.array([one.steps for one in windows], np.intp)
        self._levels = self._by_level(ordered, stored)

    def advance(self, rings: Floats, traces: Indices, steps: Indices, inputs: Floats) -> Floats:
        """Traces x outputs, from the traces' next inputs. It is quickest with `traces` in falling order."""
        values, flat = np.empty((len(self._row), len(traces))), rings.reshape(-1)
        values[: self._inputs], values[self._inputs] = inputs.T, steps
        values[self._inputs + 1 : self._inputs + 1 + len(self._constants)] = self._constants
        firsts = steps[:, None] % self._lengths + self._starts + traces[:, None] * self.width
        seconds = firsts + self._lengths
        bounds = np.empty((len(traces), len(self._window_rings), 2), np.intp)
        newest = seconds[:, self._window_rings]
        bounds[:, :, 0], bounds[:, :, 1] = newest - np.minimum(steps[:, None], self._window_steps), newest + 1
        for groups, rows, own in self._levels:
            for function, outputs, sources, windows in groups:
                if windows is None:
                    values[outputs] = function(*[values.take(source, 0) for source in sources])
                elif function is None:
                    values[outputs] = flat[bounds[:, windows, 0].T]
                else:
                    values[outputs] = window_reduce(function.reduceat, flat, bounds[:, windows])[:, :, 0].T
            if len(rows):
                flat[firsts[:, own]] = flat[seconds[:, own]] = values.take(rows, 0).T
        return values.take(self._outputs, 0).T

    def recent(self, rings: Floats, traces: Indices, steps: Indices, series: Node, before: int) -> Floats:
        """A stored series over the newest step and `before` more: steps x traces, padded with step 0."""
        ring = self._ring[series]
        newest = steps % self._lengths[ring] + self._starts[ring] + self._lengths[ring] + traces * self.width
        return rings.reshape(-1)[newest - np.minimum(np.arange(before, -1, -1)[:, None], steps)]

    def _order(self, operation: _Operation) -> tuple[int, bool, int, int]:
        # Falling rings, so that `reduceat` finds nothing between one window's end and the next one's start.
        ring = -self._ring[operation.inputs[0]] if operation.steps is not None else 0
        return operation.node.level, operation.steps is None, id(operation.function), ring

    def _rows(self, nodes: Sequence[Node]) -> Indices:
        return np.array([self._row[node] for node in nodes], np.intp)

    def _by_level(
        self, ordered: list[_Operation], stored: list[Node]
    ) -> list[tuple[list[_Group], Indices, slice]]:
        """For each level its groups, then the rows to store and their rings."""
        levels: list[list[_Group]] = [[] for _ in range(1 + max(node.level for node in self._row))]
        windows = 0
        for (level, is_elementwise, _), members in groupby(ordered, lambda one: self._order(one)[:3]):
            like = list(members)
            first = self._row[like[0].node]
            sources = [self._rows(nodes) for nodes in zip(*(one.inputs for one in like), strict=True)]
            own = None if is_elementwise else slice(windows, windows := windows + len(like))
            levels[level].append(_Group(like[0].function, slice(first, first + len(like)), sources, own))
        begins = np.searchsorted([node.level for node in stored], np.arange(len(levels) + 1)).tolist()
        return [
            (groups, self._rows(stored[first:end]), slice(first, end))
            for groups, first, end in zip(levels, begins, begins[1:], strict=False)
        ]
