"""How a solver hands over its state, so that a later call can go on from it."""

from collections.abc import Callable
from typing import Protocol

from pointplace.search.plain import Plain


class Keeper(Protocol):
    """Keeps one solver's state for one block. `auto` and `bnb` take it as the argument `_keeper` of `solve`.

    They save between two steps whenever that is due, and once more if they stop before they are done. The
    placement is no part of the state: the caller hands it back as `run.start`.
    """

    def saved(self) -> Plain | None:
        """What an earlier call saved."""
        ...

    def due(self) -> bool: ...

    def save(self, state: Callable[[], Plain]) -> None:
        """`state` is called at once. It raises NotPlainError if the search has no plain form."""
        ...


def save_if_due(keeper: Keeper | None, state: Callable[[], Plain]) -> None:
    if keeper and keeper.due():
        keeper.save(state)
