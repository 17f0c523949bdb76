"""What a checkpoint keeps of a solve, when it is saved, and which saved search a run goes on from."""

import hashlib
import logging
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import asdict, dataclass, fields
from time import perf_counter
from typing import Any, NamedTuple

import numpy as np

from pointplace.base.errors import InputError
from pointplace.engine.interrupt import Interrupt
from pointplace.engine.parts import Part
from pointplace.formats.checkpoint_folder import CheckpointFolder
from pointplace.model.problem import Problem
from pointplace.model.solution import BoundStat, CutStat
from pointplace.model.solver import Result
from pointplace.search.plain import NotPlainError, Plain, pack_proof, unpack_proof

_PAUSE_OVER_SAVING = 40
"""After a save the solve goes on for so many times as long as that took, so saving takes 2.5% of the time."""
_LEAST_PAUSE, _MOST_PAUSE = 1.0, 45.0
"""In seconds."""
_MOST_LOSS = 55.0
"""A save comes early if one more step, as long as the last, would leave more than these seconds unsaved."""

_log = logging.getLogger("pointplace")


class Aim(NamedTuple):
    """What a search is to prove, as in `Run`. That decides which nodes it prunes, and what it records."""

    solver: str
    gap: float
    certify: bool
    exact_fit: float
    stops_at_exact_fit: bool

    def serves(self, wanted: "Aim") -> bool:
        """Whether a search with this aim has kept all that one with the other aim would have."""
        # Another machine may round the sum behind `exact_fit` in another way.
        as_tight = self.gap <= wanted.gap and self.exact_fit <= wanted.exact_fit * (1 + 1e-9)
        return self.bounds_for(wanted) and as_tight and self.stops_at_exact_fit <= wanted.stops_at_exact_fit

    def bounds_for(self, wanted: "Aim") -> bool:
        """Whether its lower bound counts. That of another solver may rest on a plug-in."""
        return self.solver == wanted.solver and self.certify >= wanted.certify


@dataclass
class _SavedAttempt:
    """What the runs with one aim have reached on one block."""

    aim: Aim
    entry: str
    """The folder's entry with the solver's state, or with its answer once it is `finished`."""
    seed: int = 0
    lower_bound: float = 0.0
    nodes: int = 0
    finished: bool | None = None
    """None while the entry has neither."""


class Checkpoint:
    """One folder, for one problem. A failure to write only warns, since the solve itself can go on."""

    def __init__(self, folder: CheckpointFolder) -> None:
        self.folder = folder
        self._state_due = self._news_due = 0.0
        self._saved_at = self._asked_at = perf_counter()
        self._warned: set[str] = set()

    def choice(self, question: str, data: Problem) -> Any:
        """None unless an earlier run chose. A choice may depend on the time allowed, so it is made once."""
        return self.folder.get(f"choice {_fingerprint(data)} {question}")

    def keep_choice(self, question: str, data: Problem, answer: Any) -> None:
        """It is written once the folder is claimed."""
        self.folder.set(f"choice {_fingerprint(data)} {question}", answer)

    def claim(self, problem: Problem) -> None:
        """Take the folder for this problem. Raises InputError if it has another's."""
        own = {"points": problem.n_points, "measurements": problem.n_measurements}
        own_digest = _fingerprint(problem)
        if (saved := self.folder.get("problem")) and saved["digest"] != own_digest:
            raise InputError(
                f"The checkpoint {self.folder.path} is of other data, with {saved['points']:,} points and "
                f"{saved['measurements']:,} measurements. Give the same command, file, reading flags and "
                "power as before, or name another folder."
            )
        self.folder.set("problem", own | {"digest": own_digest})
        self.commit()

    def state_is_due(self) -> bool:
        """It is asked between any two steps."""
        now = perf_counter()
        last_step, self._asked_at = now - self._asked_at, now
        if now + last_step > self._saved_at + _MOST_LOSS:
            self._state_due = min(self._state_due, now)
        return now >= self._state_due

    def news_is_due(self) -> bool:
        """A better placement or bound is saved by itself if the solver has not saved for a while."""
        return perf_counter() >= self._news_due

    def commit(self, state_since: float | None = None) -> None:
        """`state_since` is when a solver began to hand over its state, if this is the save of one."""
        start = state_since or perf_counter()
        try:
            self.folder.commit()
        except OSError as error:
            self.warn(
                f"The checkpoint {self.folder.path} cannot be written: {error.strerror}. It keeps its last "
                "state, and the run goes on and tries again."
            )
        end = perf_counter()
        pause = min(max(_LEAST_PAUSE, _PAUSE_OVER_SAVING * (end - start)), _MOST_PAUSE)
        if state_since:
            self._saved_at = self._asked_at = end
            self._state_due = end + pause
        self._news_due = max(end + pause, self._state_due + _LEAST_PAUSE)

    def warn(self, message: str) -> None:
        if message not in self._warned:
            self._warned.add(message)
            _log.warning("%s", message)


Place = str | os.PathLike[str] | Checkpoint


@contextmanager
def opened(place: Place | None) -> Iterator[Checkpoint | None]:
    """The checkpoint in that folder, which no other run can use meanwhile. One that is open stays so."""
    if place is None or isinstance(place, Checkpoint):
        yield place
    elif isinstance(place, str | os.PathLike):
        with closing(CheckpointFolder(place)) as folder:
            yield Checkpoint(folder)
    else:
        raise InputError(f"The checkpoint is {place!r}. Give the path of a folder.")


class PartKeeper:
    """The Keeper of one part for one aim. Making it gives the part its saved placement, bound and nodes.

    It goes on from the best saved attempt that serves its aim, and saves under its own aim. So a run with
    another solver or gap overwrites nothing.
    """

    def __init__(self, checkpoint: Checkpoint, part: Part, aim: Aim, seed: int, interrupt: Interrupt) -> None:
        self._checkpoint, self._folder = checkpoint, checkpoint.folder
        self._part, self._aim, self._seed, self._interrupt = part, aim, seed, interrupt
        self._key = f"block {_digest(part.problem)}"
        block = self._folder.get(self._key) or {"positions": None, "attempts": []}
        self._attempts = [_SavedAttempt(**own | {"aim": Aim(**own["aim"])}) for own in block["attempts"]]
        if block["positions"]:
            part.offer(block["positions"])
        for attempt in self._attempts:
            if attempt.aim.bounds_for(aim):
                part.raise_bound(attempt.lower_bound)
                part.nodes = max(part.nodes, attempt.nodes)
        if self._attempts and not any(own.aim.serves(aim) for own in self._attempts) and not part.results:
            checkpoint.warn(
                f"The search in {self._folder.path} had another solver, a wider gap or no certificate. It is "
                "kept, and this one starts anew from its placement."
            )
        self._noted, self._thread = (part.cost, part.lower_bound), threading.get_ident()

    def answer(self) -> Result | None:
        """The solver's, if it has finished. With another seed, one that has no proof may do better."""
        best, part = self._best(finished=True), self._part
        if not (best and (best.seed == self._seed or part.proved(self._aim.gap))):
            return None
        plain = self._folder.get(best.entry)
        return plain and _result_from(plain, part)

    def saved(self) -> Plain | None:
        best = self._best(finished=False)
        return self._folder.get(best.entry) if best else None

    def due(self) -> bool:
        return self._checkpoint.state_is_due()

    def save(self, state: Callable[[], Plain]) -> None:
        """A state that is handed over before it is due waits for the next save, or the end of the solve."""
        start, due = perf_counter(), self.due()
        with self._interrupt.shielded():
            try:
                self._note(state())
            except NotPlainError as cause:
                self._checkpoint.warn(f"The checkpoint keeps only the placement and the bound: {cause}.")
                self._note()
            if due:
                self._checkpoint.commit(start)

    def report(self) -> None:
        """The part may have a better placement or bound."""
        news = self._noted != (self._part.cost, self._part.lower_bound)
        if news and self._checkpoint.news_is_due() and threading.get_ident() == self._thread:
            with self._interrupt.shielded():
                self._note()
                self._checkpoint.commit()

    def end(self, result: Result | None, finished: bool) -> None:
        """The solver's call is over. A bound that proved false takes all that solver's work with it."""
        if self._part.contradicted or (result and result.stop_reason == "invalid_bound"):
            for attempt in [own for own in self._attempts if own.aim.solver == self._aim.solver]:
                self._folder.set(attempt.entry, None)
                self._attempts.remove(attempt)
            self._set_block()
            self._checkpoint.commit()
        elif result and finished:
            self._note(_plain_result(result), finished=True)
        else:
            self._note()
        if self._checkpoint.news_is_due():
            self._checkpoint.commit()

    def _best(self, finished: bool) -> _SavedAttempt | None:
        serving = [own for own in self._attempts if own.aim.serves(self._aim) and own.finished is finished]
        return max(serving, key=lambda own: (own.lower_bound, own.aim == self._aim), default=None)

    def _note(self, plain: Plain | None = None, finished: bool = False) -> None:
        """Put the part's figures, and any state or answer, among what the next commit writes."""
        part, own = self._part, next((own for own in self._attempts if own.aim == self._aim), None)
        if not own:
            own = _SavedAttempt(self._aim, f"{self._key} {' '.join(map(str, self._aim))}")
            self._attempts.append(own)
        own.nodes = part.nodes
        if part.contradicted:
            own.lower_bound = 0.0
        elif plain is not None or not self._aim.certify:  # A certified bound is kept only with its proof.
            own.lower_bound = part.usable_bound
        if plain is not None:
            own.seed, own.finished = self._seed, finished
            self._folder.set(own.entry, plain)
        self._set_block()

    def _set_block(self) -> None:
        part = self._part
        attempts = [asdict(own) | {"aim": own.aim._asdict()} for own in self._attempts]
        positions = part.positions.tolist() if part.positions.any() else None
        self._folder.set(self._key, {"positions": positions, "attempts": attempts})
        self._noted = part.cost, part.lower_bound


def _plain_result(result: Result) -> Plain:
    """Without the placement and the nodes, which the block's own entry has."""
    kept = [own.name for own in fields(result) if own.name not in ("positions", "nodes", "cost")]
    return {name: getattr(result, name) for name in kept} | {
        "lower_bound": result.lower_bound and float(result.lower_bound),
        "steps": [str(step) for step in result.steps],
        "counts": [[str(name), int(count)] for name, count in result.counts.items()],
        "bound_stats": [asdict(stat) for stat in result.bound_stats],
        "cut_stats": [asdict(stat) for stat in result.cut_stats],
        "proof": pack_proof(result.proof),
    }


def _result_from(plain: Plain, part: Part) -> Result:
    typed: Plain = {
        "steps": tuple(plain["steps"]),
        "counts": dict(plain["counts"]),
        "bound_stats": tuple(BoundStat(**stat) for stat in plain["bound_stats"]),
        "cut_stats": tuple(CutStat(**stat) for stat in plain["cut_stats"]),
        "proof": unpack_proof(plain["proof"]),
    }
    return Result(part.positions, **plain | typed)


def _digest(problem: Problem) -> str:
    """Of a block, whose points and rows are in an order that does not depend on the file's."""
    digest = hashlib.sha256(ascii(problem.labels).encode())
    for column, kind in (
        (problem.a, "<i8"),
        (problem.b, "<i8"),
        (problem.distance, "<f8"),
        (problem.weight, "<f8"),
    ):
        digest.update(np.ascontiguousarray(column, kind).data)
    return digest.hexdigest()[:32]


def _fingerprint(problem: Problem) -> str:
    """Of a whole problem, whatever the order of its rows, of their two ends, and of its labels."""
    rank = np.argsort(sorted(range(problem.n_points), key=problem.labels.__getitem__)).astype(np.uint64)
    a, b = rank[problem.a], rank[problem.b]
    rows = np.zeros(problem.n_measurements, np.uint64)
    for column in (np.minimum(a, b), np.maximum(a, b), problem.distance + 0.0, problem.weight):
        rows = (rows ^ column.view(np.uint64)) * np.uint64(0x9E3779B97F4A7C15)
        rows ^= rows >> np.uint64(29)
    rows.sort()
    return hashlib.sha256(ascii(sorted(problem.labels)).encode() + rows.astype("<u8").tobytes()).hexdigest()[
        :32
    ]
