"""Open nodes as plain data: the one form in which they go into a checkpoint or to a worker.

Plain data is None, booleans, numbers, text and numeric arrays, in lists and in dictionaries with text as
keys. A large hint stays in its spool until it is written or pickled. notes/checkpoints.md has the layout.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import chain, islice
from typing import Any

import numpy as np

from pointplace.base.lazy import LazyClasses
from pointplace.model.proof import Piece, ProofTree, Unchanging
from pointplace.search.node import Node, known_before
from pointplace.search.record import Record
from pointplace.search.trace import Lemma, Spool, Trace

Plain = dict[str, Any]

_ADDRESSES = {
    "History": "pointplace.bounds.lifted.schedule:History",
    "Controls": "pointplace.bounds.lifted.steering:Controls",
    "LiftedModel": "pointplace.bounds.lifted.model:LiftedModel",
    "Triples": "pointplace.bounds.lifted.transitivity:Triples",
    "Cuts": "pointplace.bounds.lifted.cuts:Cuts",
}
"""The only classes that a bound's state may hold. Stored data chooses among them, and can name no other."""
_CLASSES = LazyClasses(_ADDRESSES)
_NAMES = {address: name for name, address in _ADDRESSES.items()}
_SCALARS = (type(None), bool, int, float, str)
_NO_PAIR = (-1, -1)
_BYTES_OF_A_PIECE = 2**23
"""A checkpoint keeps an array twice only if it is not large, so the decided pairs come in pieces."""


class NotPlainError(ValueError):
    """Something has no plain form, or its plain form is not that of this version."""


def pack(records: Sequence[Record], traces: Sequence[Trace] = ()) -> Plain:
    """The records, the traces with all that lies below them, and the place of each record in those.

    A state that relatives share is kept once. One that is not plain data is left out, so that its bound
    starts afresh at that node. Raises NotPlainError if a plug-in's tree has nodes of a class of its own.
    """
    if any(type(own.node) is not Node or own.node.tree is not records[0].node.tree for own in records):
        raise NotPlainError("the nodes of this tree are not plain data")
    below = _breadth_first(traces)
    place = {id(trace): index for index, trace in enumerate(below)}
    nodes = [record.node for record in records]
    befores = [known_before(node) for node in nodes]
    bits = np.array([np.packbits(before) for before in befores if before is not None], np.uint8)
    points = np.fromiter(chain.from_iterable((*node.order, *node.unordered) for node in nodes), np.int32)
    return {
        "depth": np.array([node.depth for node in nodes], np.int32),
        "ordered": np.array([len(node.order) for node in nodes], np.int32),
        "unordered": np.array([len(node.unordered) for node in nodes], np.int32),
        "points": points.astype(np.min_scalar_type(points.max(initial=0))),
        "has_before": np.array([before is not None for before in befores], bool),
        "before": np.array_split(bits, 1 + bits.nbytes // _BYTES_OF_A_PIECE),
        "value": np.array([record.value for record in records], float),
        "branch": np.array([record.branch or _NO_PAIR for record in records], np.int32),
        "unfinished": np.array([record.unfinished for record in records], bool),
        "trace": np.array([place.get(id(record.trace), -1) for record in records], np.int32),
        **_packed_states(records),
        "traces": _packed_traces(below, len(traces)),
    }


def unpack(plain: Plain, root: Node, spool: Spool | None = None) -> tuple[list[Record], list[Trace]]:
    """The records and traces that were packed, for the tree that has this root. Large hints go to `spool`.

    A state whose classes have other fields by now is left out. No record is marked as `watched`.
    """
    traces, points = _traces(plain["traces"], spool), iter(plain["points"].tolist())
    bits, records = chain.from_iterable(plain["before"]), []
    keys = "depth", "ordered", "unordered", "has_before", "value", "branch", "unfinished", "trace"
    for row in zip(*(plain[key].tolist() for key in keys), strict=True):
        depth, ordered, unordered, has_before, value, branch, unfinished, trace = row
        before = None
        if has_before:
            n = root.tree.problem.n_points
            before = np.unpackbits(next(bits), count=n * n).reshape(n, n).astype(bool)
        node = Node(
            root.tree, depth, tuple(islice(points, ordered)), tuple(islice(points, unordered)), before
        )
        record = Record(node, value, branch=_pair(branch), unfinished=unfinished)
        record.trace = traces[trace] if trace >= 0 else None
        records.append(record)
    _give_states(records, plain)
    return records, traces[: plain["traces"]["roots"]]


def is_plain(state: Any) -> bool:
    try:
        _encoded(state)
    except (NotPlainError, RecursionError):
        return False
    return True


def pack_proof(pieces: Sequence[Piece]) -> list[Plain]:
    """A proof that is complete, and so needs no trace."""
    return [
        vars(piece) | {"trees": [[tree.given, [dict(step) for step in tree.steps]] for tree in piece.trees]}
        for piece in pieces
    ]


def unpack_proof(plain: Sequence[Plain]) -> tuple[Piece, ...]:
    return tuple(
        dataclasses.replace(Piece(**own), trees=[ProofTree(*tree) for tree in own["trees"]]) for own in plain
    )


def _breadth_first(roots: Sequence[Trace]) -> list[Trace]:
    traces = list(roots)
    for trace in traces:
        traces.extend(trace.children)
    return traces


def _packed_traces(traces: Sequence[Trace], roots: int) -> Plain:
    lemmas = [lemma for trace in traces for lemma in trace.lemmas]
    return {
        "roots": roots,
        "pair": np.array([trace.pair or _NO_PAIR for trace in traces], np.int32),
        "children": np.array([len(trace.children) for trace in traces], np.int32),
        "lemmas": np.array([len(trace.lemmas) for trace in traces], np.int32),
        "value": np.array([lemma.value for lemma in lemmas], float),
        "fixes": np.array([lemma.fixes for lemma in lemmas], bool),
        "step": [lemma.hints for lemma in lemmas],
    }


def _traces(plain: Plain, spool: Spool | None) -> list[Trace]:
    steps = (step and (spool.store(step) if spool else Unchanging(step)) for step in plain["step"])
    lemmas = map(Lemma, plain["value"].tolist(), steps, plain["fixes"].tolist())
    traces = [Trace(list(islice(lemmas, count))) for count in plain["lemmas"].tolist()]
    children = iter(traces[plain["roots"] :])
    for trace, pair, count in zip(traces, plain["pair"].tolist(), plain["children"].tolist(), strict=True):
        trace.pair, trace.children = _pair(pair), list(islice(children, count))
    return traces


def _pair(row: list[int]) -> tuple[int, int] | None:
    return (row[0], row[1]) if row[0] >= 0 else None


def _packed_states(records: Sequence[Record]) -> Plain:
    """A row of `holders` has the indices of a record, of an owner and of a state."""
    states: list[Any] = []
    number: dict[int, int] = {}
    owners: dict[Any, int] = {}
    holders = []
    for index, record in enumerate(records):
        for owner, state in (record.states or {}).items():
            if id(state) not in number:
                try:
                    states.append(_encoded(state))
                except (NotPlainError, RecursionError):
                    continue
                number[id(state)] = len(states) - 1
            holders.append((index, owners.setdefault(owner, len(owners)), number[id(state)]))
    return {"states": states, "owners": list(owners), "holders": np.array(holders, np.int32)}


def _give_states(records: Sequence[Record], plain: Plain) -> None:
    states = {}
    for number, encoded in enumerate(plain["states"]):
        with suppress(NotPlainError):
            states[number] = _decoded(encoded)
    for index, owner, number in plain["holders"].tolist():
        if states.get(number) is not None:
            records[index].states = {**(records[index].states or {}), plain["owners"][owner]: states[number]}


def _encoded(state: Any) -> Any:
    """Each container becomes a list that starts with its kind, so that it comes back as what it was."""
    kind = type(state)
    if kind in _SCALARS or (kind is np.ndarray and state.dtype.kind in "biuf"):
        return state
    if isinstance(state, np.generic) and state.dtype.kind in "biuf":
        return ["scalar", np.array(state)]
    if kind in (list, tuple):
        return [kind.__name__, [_encoded(item) for item in state]]
    if kind is dict:
        return ["dict", [[_encoded(key), _encoded(value)] for key, value in state.items()]]
    if name := _NAMES.get(f"{kind.__module__}:{kind.__qualname__}"):
        return [name, {field: _encoded(getattr(state, field)) for field in _fields(kind)}]
    raise NotPlainError(f"a {kind.__name__} is not plain data")


def _decoded(plain: Any) -> Any:
    match plain:
        case ["scalar", np.ndarray() as value]:
            return value[()]
        case ["list", items]:
            return [_decoded(item) for item in items]
        case ["tuple", items]:
            return tuple(_decoded(item) for item in items)
        case ["dict", items]:
            return {_decoded(key): _decoded(value) for key, value in items}
        case [str(name), Mapping() as given] if name in _CLASSES and {*given} == {*_fields(_CLASSES[name])}:
            return _CLASSES[name](**{field: _decoded(value) for field, value in given.items()})
    if isinstance(plain, (*_SCALARS, np.ndarray)):
        return plain
    raise NotPlainError("a stored state is not of a form that this version has")


def _fields(kind: Any) -> Sequence[str]:
    """Of a dataclass or a named tuple."""
    if dataclasses.is_dataclass(kind):
        return [field.name for field in dataclasses.fields(kind) if field.init]
    return kind._fields
