"""The options that several commands share. Each command gives the default."""

from pathlib import Path
from typing import Annotated, Literal

import typer

from pointplace.base.errors import InputError

SolverOption = Annotated[
    str, typer.Option("--solver", metavar="SPEC", help="A solver and its options; see `pointplace list`.")
]
SolversOption = Annotated[
    list[str] | None,
    typer.Option("--solver", metavar="SPEC", help="A solver and its options; repeat it for each solver."),
]
TimeLimitOption = Annotated[
    float, typer.Option("--time-limit", metavar="S", help="Seconds for each solve; inf lifts the limit.")
]
GapOption = Annotated[
    float, typer.Option("--gap", metavar="G", help="The relative gap that counts as a proof.")
]
SeedOption = Annotated[
    int, typer.Option("--seed", metavar="K", help="The same seed gives the same result, on one thread.")
]
ThreadsOption = Annotated[
    int | None, typer.Option("--threads", metavar="T", help="Threads to use.  [default: all cores]")
]
MemoryLimitOption = Annotated[
    float, typer.Option("--memory-limit", metavar="GB", help="Memory for the data and the work on it.")
]
PowerOption = Annotated[
    str, typer.Option("--power", metavar="P", help="Raise the distances to this power; auto chooses it.")
]
NoSplitOption = Annotated[
    bool, typer.Option("--no-split", help="Do not split the problem at its cut vertices.")
]
PluginsOption = Annotated[
    Path | None, typer.Option("--plugins", metavar="DIR", help="A folder of your own solvers and bounds.")
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def parse_power(text: str) -> float | Literal["auto"]:
    if text == "auto":
        return "auto"
    try:
        return float(text)
    except ValueError:
        raise InputError(f"--power is {text!r}. Give a positive number, or auto.") from None
