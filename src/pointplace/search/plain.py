"""Open nodes as plain data: the one form in which they go into a checkpoint or to a worker.

Plain data is None, booleans, numbers, text and numeric arrays, in lists and in dictionaries with text as
keys. A large hint stays in its spool until it is written or pickled. notes/checkpoints.md has the layout.
"""

import dataclasses
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from pointplace.base.lazy import LazyClasses
from pointplace.model.proof import Piece, ProofTree
from pointplace.search.node import Node, known_before
from pointplace.search.record import Record
from pointplace.search.trace import Lemma, Spool, Trace

Plain = dict[str, Any]

_ADDRESSES = {
    "History": "pointplace.bounds.lifted.schedule:History",
    "LiftedModel": "pointplace.bounds.lifted.model:LiftedModel",
    "Triples": "pointplace.bounds.lifted.transitivity:Triples",
    "Cuts": "pointplace.bounds.lifted.cuts:Cuts",
}
"""The only classes that a bound's state may hold. Stored data chooses among them, and can name no other."""
_CLASSES = LazyClasses(_ADDRESSES)
_NAMES = {address: name for name, address in _ADDRESSES.items()}
_SCALARS = (type(None), bool, int, float, str)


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
    distinct = {id(state): state for record in records for state in (record.states or {}).values()}
    states = {}
    for identity, state in distinct.items():
        with suppress(NotPlainError, RecursionError):
            states[identity] = _encoded(state)
    number = {identity: index for index, identity in enumerate(states)}
    befores = [known_before(record.node) for record in records]
    nodes = [
        {
            "depth": int(record.node.depth),
            "order": len(record.node.order),
            "unordered": len(record.node.unordered),
            "before": before is not None,
            "value": float(record.value),
            "branch": record.branch and list(record.branch),
            "unfinished": bool(record.unfinished),
            "states": [
                [owner, number[id(state)]]
                for owner, state in (record.states or {}).items()
                if id(state) in number
            ],
            "trace": place.get(id(record.trace)),
        }
        for record, before in zip(records, befores, strict=True)
    ]
    points = [point for record in records for point in (*record.node.order, *record.node.unordered)]
    return {
        "nodes": nodes,
        "points": np.array(points, np.min_scalar_type(max(points, default=0))),
        "before": np.array([np.packbits(before) for before in befores if before is not None], np.uint8),
        "states": list(states.values()),
        "roots": len(traces),
        "traces": [
            {
                "lemmas": [
                    [float(value), hints and dict(hints), fixes] for value, hints, fixes in own.lemmas
                ],
                "pair": own.pair and [int(point) for point in own.pair],
                "children": len(own.children),
            }
            for own in below
        ],
    }


def unpack(plain: Plain, root: Node, spool: Spool | None = None) -> tuple[list[Record], list[Trace]]:
    """The records and traces that were packed, for the tree that has this root. Large hints go to `spool`.

    A state whose classes have other fields by now is left out. No record is marked as `watched`.
    """
    traces = _traces(plain, spool)
    states = {}
    for index, encoded in enumerate(plain["states"]):
        with suppress(NotPlainError):
            states[index] = _decoded(encoded)
    points, bits, records, at = plain["points"].tolist(), iter(plain["before"]), [], 0
    for own in plain["nodes"]:
        ordered, end = at + own["order"], at + own["order"] + own["unordered"]
        before = None
        if own["before"]:
            n = len(root.before)
            before = np.unpackbits(next(bits), count=n * n).reshape(n, n).astype(bool)
        record = Record(
            Node(root.tree, own["depth"], tuple(points[at:ordered]), tuple(points[ordered:end]), before),
            own["value"],
            {owner: states[index] for owner, index in own["states"] if index in states} or None,
            branch=own["branch"] and tuple(own["branch"]),
            unfinished=own["unfinished"],
            trace=None if own["trace"] is None else traces[own["trace"]],
        )
        records.append(record)
        at = end
    return records, traces[: plain["roots"]]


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


def _traces(plain: Plain, spool: Spool | None) -> list[Trace]:
    traces, first_child = [Trace() for _ in plain["traces"]], plain["roots"]
    for trace, own in zip(traces, plain["traces"], strict=True):
        for value, hints, fixes in own["lemmas"]:
            trace.lemmas.append(Lemma(value, spool.store(hints) if spool and hints else hints, fixes))
        trace.pair = own["pair"] and tuple(own["pair"])
        trace.children = traces[first_child : first_child + own["children"]]
        first_child += own["children"]
    return traces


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
