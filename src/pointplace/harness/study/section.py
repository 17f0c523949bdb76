"""One table of a TOML file, read so that every complaint names the file and the key."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from pointplace.base.errors import InputError, unknown

_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    dict: "a table",
    list: "a list",
}


class Section:
    """Values by key, with the place at which each was written."""

    def __init__(self, file: str, name: str, values: Mapping[str, Any]) -> None:
        self.file, self.name, self.values = file, name, dict(values)
        self.places = {key: f"{name}.{key}".lstrip(".") for key in values}

    def __contains__(self, key: str) -> bool:
        return key in self.values

    def error(self, key: str, message: str) -> InputError:
        place = self.places.get(key) or f"{self.name}.{key}".strip(".")
        return InputError(f"{self.file}, key {place}: {message}")

    @contextmanager
    def blaming(self, key: str) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise self.error(key, str(error)) from None

    def allow(self, keys: Iterable[str]) -> None:
        known = list(keys)
        for key in self.values:
            if key not in known:
                raise self.error(key, unknown("key", key, known))

    def one(self, key: str, *kinds: type, default: Any = None) -> Any:
        return self._checked(key, self.values[key], kinds) if key in self else default

    def many(self, key: str, *kinds: type) -> list[Any]:
        """A value that must be there, alone or in a list."""
        if key not in self:
            raise self.error(key, f"it is missing. Give {_WORDS[kinds[0]]}, or a list of them.")
        given = self.values[key]
        values = [self._checked(key, value, kinds) for value in (given if type(given) is list else [given])]
        if not values:
            raise self.error(key, "the list is empty. Give at least one value.")
        seen = set()
        for value in values:
            if repr(value) in seen:
                raise self.error(key, f"{value!r} is there twice. Keep one.")
            seen.add(repr(value))
        return values

    def table(self, key: str) -> "Section":
        return Section(self.file, self.places.get(key, key), self.one(key, dict, default={}))

    def inheriting(self, other: "Section", keys: Iterable[str]) -> "Section":
        """This table, with the other's value for each of `keys` that it lacks."""
        return self.overridden(other, [key for key in keys if key not in self])

    def overridden(self, other: "Section", keys: Iterable[str]) -> "Section":
        """This table, with the other's value for each of `keys` that the other has."""
        taken = [key for key in keys if key in other]
        merged = Section(self.file, self.name, self.values | {key: other.values[key] for key in taken})
        merged.places = self.places | {key: other.places[key] for key in taken}
        return merged

    def _checked(self, key: str, value: Any, kinds: tuple[type, ...]) -> Any:
        if type(value) is int and float in kinds:
            return float(value)
        if type(value) not in kinds:
            shown = str(value).lower() if type(value) is bool else repr(value)
            raise self.error(key, f"it is {shown}. Give {' or '.join(_WORDS[kind] for kind in kinds)}.")
        return value
