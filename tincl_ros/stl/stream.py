"""Functions of the recent past, sample by sample, for many traces in one call and in constant memory."""

from collections.abc import Callable, Iterator, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from tincl_ros.stl.robustness import Floats, Indices

# What a window does if it is not reduced: give its oldest value, or only be there for `Program.recent`.
_DELAY, _KEEP = "delay", "keep"


class Node(NamedTuple):
    """A series in a `Graph`."""

    number: int


class _Operation(NamedTuple):
    """Without `steps`, `function` is elementwise. With them, it is what to make of the input's window."""

    function: Any
    inputs: tuple[Node, ...]
    steps: int | None

    @property
    def kind(self) -> tuple[Any, bool]:
        return self.function, self.steps is None


class Graph:
    """Records `stl.past.Operations` on `inputs` as nodes, equal ones once."""

    def __init__(self, inputs: int) -> None:
        self.inputs = [Node(number) for number in range(inputs)]
        self.constants: dict[float, Node] = {}
        self.operations: dict[_Operation, Node] = {}

    def apply(self, function: Callable[..., Floats], *arguments: Node | float) -> Node:
        inputs = (one if isinstance(one, Node) else self._add(self.constants, one) for one in arguments)
        return self._add(self.operations, _Operation(function, tuple(inputs), None))

    def window(self, combine: np.ufunc, series: Node, steps: int) -> Node:
        return self._add(self.operations, _Operation(combine, (series,), steps))

    def delay(self, series: Node, steps: int) -> Node:
        return self._add(self.operations, _Operation(_DELAY, (series,), steps))

    def keep(self, series: Node, steps: int) -> Node:
        """Store the present value of `series` and the `steps` before it, for `Program.recent`."""
        return self._add(self.operations, _Operation(_KEEP, (series,), steps))

    def step(self) -> Node:
        return Node(len(self.inputs))

    def _add(self, nodes: dict[Any, Node], key: object) -> Node:
        return nodes.setdefault(key, Node(len(self.inputs) + 1 + len(self.constants) + len(self.operations)))


class _Group(NamedTuple):
    """Like operations, done in one call. Windows have `rings` among all rings, in `columns` of the state."""

    function: Any
    outputs: slice
    inputs: list[Indices]
    rings: slice | None = None
    columns: slice = slice(0)
    starts: Any = None


class Program:
    """A graph, ordered for computing. It holds no trace's state, so one serves any number of traces.

    A trace's state is a row of `width` numbers: a ring buffer for each window. A sum's ring holds every
    value twice, so that it can be added up from the oldest, and rounds alike wherever the ring stands.
    """

    def __init__(self, graph: Graph, outputs: Sequence[Node]) -> None:
        groups = list(_grouped(graph))
        ordered = [operation for like in groups for operation in like]
        self._constants = list(graph.constants)
        nodes = [*graph.inputs, graph.step(), *graph.constants.values(), *map(graph.operations.get, ordered)]
        self._row = {node: row for row, node in enumerate(nodes)}
        self._outputs = [self._row[node] for node in outputs]

        windows = [operation for operation in ordered if operation.steps is not None]
        self._ring = {graph.operations[operation]: ring for ring, operation in enumerate(windows)}
        self._lengths = np.array([operation.steps for operation in windows], np.intp) + 1
        sizes = self._lengths * np.array([1 + (one.function is np.add) for one in windows], np.intp)
        self._starts = np.concatenate([[0], np.cumsum(sizes)]).astype(np.intp)
        self.width = int(self._starts[-1])
        self._groups = [self._group(like, graph.operations[like[0]]) for like in groups]
        # For `advance_one`: each operation's arguments, or each window's source, start and length.
        self._members: list[list[Any]] = [
            list(map(_getter, np.transpose(sources).tolist()))
            if rings is None
            else np.transpose([sources[0], self._starts[rings], self._lengths[rings]]).tolist()
            for _, _, sources, rings, _, _ in self._groups
        ]

    def advance(self, state: Floats, traces: Indices, steps: Indices, inputs: Floats) -> Floats:
        """Traces x outputs, from the next inputs of those traces."""
        values, flat, count = np.empty((len(self._row), len(traces))), state.reshape(-1), inputs.shape[1]
        values[:count], values[count] = inputs.T, steps
        values[count + 1 : count + 1 + len(self._constants)].T[:] = self._constants
        lengths, is_new = self._lengths[:, None], steps == 0
        phases, firsts = steps % lengths, self._starts[:-1, None] + traces * self.width
        places, new = firsts + phases, traces[is_new]
        for function, outputs, sources, rings, columns, offsets in self._groups:
            if rings is None:
                values[outputs] = function(*map(values.__getitem__, sources))
                continue
            flat[places[rings]] = newest = values[sources[0]]
            if function is np.add:
                flat[places[rings] + lengths[rings]] = newest
                values[outputs] = _sums(state[traces, columns], offsets, lengths[rings], phases[rings], steps)
                continue
            if len(new):
                # Before step 0 a window holds the first value, which changes neither extreme.
                state[new, columns] = newest.T[is_new].repeat(self._lengths[rings], 1)
            if function == _DELAY:
                values[outputs] = flat[firsts[rings] + (steps + 1) % lengths[rings]]
            elif function != _KEEP:
                values[outputs] = function.reduceat(state[traces, columns], offsets, 1).T
        return values[self._outputs].T

    def advance_one(self, row: Floats, step: int, inputs: list[float]) -> list[float]:
        """The same for one trace's row of the state, in plain floats, which are far quicker for so few."""
        values, cells = [*inputs, float(step), *self._constants], row.data
        for (function, _, _, rings, columns, offsets), members in zip(
            self._groups, self._members, strict=True
        ):
            if rings is None:
                for arguments in members:
                    values.append(function(*arguments(values)))
            elif function is np.add:
                bounds: list[int] = []
                for source, start, length in members:
                    end = start + step % length + length
                    cells[end - length] = cells[end] = values[source]
                    bounds += end - (step if step < length else length - 1), end + 1
                values += np.add.reduceat(row[: bounds.pop()], bounds).tolist()[::2]
            else:
                for source, start, length in members:
                    cells[start + step % length] = values[source]
                    if not step:
                        row[start : start + length] = values[source]
                if isinstance(function, np.ufunc):
                    values += function.reduceat(row[columns], offsets).tolist()
                else:
                    values += [cells[start + (step + 1) % length] for _, start, length in members]
        return [values[output] for output in self._outputs]

    def recent(self, state: Floats, traces: Indices, steps: Indices, kept: Node) -> Floats:
        """What `Graph.keep` stored, oldest first: steps x traces. Before step 0 it has the first value."""
        ring = self._ring[kept]
        length = self._lengths[ring]
        return state[traces, self._starts[ring] + (steps + np.arange(1, length + 1)[:, None]) % length]

    def _rows(self, nodes: Sequence[Node]) -> Indices:
        return np.array([self._row[node] for node in nodes], np.intp)

    def _group(self, like: list[_Operation], first: Node) -> _Group:
        outputs = slice(self._row[first], self._row[first] + len(like))
        sources = [self._rows(nodes) for nodes in zip(*(one.inputs for one in like), strict=True)]
        if first not in self._ring:
            return _Group(like[0].function, outputs, sources)
        rings = slice(self._ring[first], self._ring[first] + len(like))
        columns = slice(int(self._starts[rings.start]), int(self._starts[rings.stop]))
        return _Group(like[0].function, outputs, sources, rings, columns, self._starts[rings] - columns.start)


def _getter(rows: list[int]) -> Callable[[list[float]], Sequence[float]]:
    return itemgetter(*rows) if len(rows) > 1 else itemgetter(slice(rows[0], rows[0] + 1))


def _grouped(graph: Graph) -> Iterator[list[_Operation]]:
    """The operations in groups of one kind, each after its inputs. Few groups make few NumPy calls."""
    waiting = dict(graph.operations)
    while waiting:
        unknown = set(waiting.values())
        ready = [operation for operation in waiting if unknown.isdisjoint(operation.inputs)]
        incomplete = {operation.kind for operation in waiting.keys() - ready}
        kind = min(ready, key=lambda operation: operation.kind in incomplete).kind
        like = [operation for operation in ready if operation.kind == kind]
        for operation in like:
            del waiting[operation]
        yield like


def _sums(rings: Floats, starts: Indices, lengths: Indices, phases: Indices, steps: Indices) -> Floats:
    """Each doubled ring's window, added from its oldest value."""
    ends = (phases + lengths).T + starts
    ends += np.arange(0, rings.size, rings.shape[1])[:, None]
    bounds = np.empty((*ends.shape, 2), np.intp)
    bounds[..., 0], bounds[..., 1] = ends - np.minimum(steps, lengths - 1).T, ends + 1
    # The last window runs to the end of what `reduceat` is given.
    indices = bounds.reshape(-1)
    return np.add.reduceat(rings.reshape(-1)[: indices[-1]], indices[:-1])[::2].reshape(ends.shape).T
