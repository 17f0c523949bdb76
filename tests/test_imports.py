"""Imports point one way, toward `model`; and plug-ins use only the public names."""

import ast
from pathlib import Path

import networkx as nx
import pytest

import pointplace

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "src/pointplace"
LAYERS = [
    ["base"],
    ["model"],
    ["numerics"],
    ["instances", "heuristics"],
    ["assays"],
    ["formats"],
    ["search"],
    ["bounds"],
    ["backends"],
    ["engine"],
    ["analysis"],
    ["harness"],
    ["report"],
    ["cli"],
]
HEIGHT = {name: height for height, names in enumerate(LAYERS) for name in names}


def imported(source):
    """Each dotted name under `pointplace` that the source imports, inside functions too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            assert node.level == 0, "Write imports in full, so that their direction can be checked."
            names = [f"{node.module}.{alias.name}" for alias in node.names]
        else:
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
        yield from (name.split(".")[1:] for name in names if name.startswith("pointplace."))


def home_of(name):
    return getattr(pointplace, name).__module__.split(".")[1] if name in pointplace.__all__ else name


def upward(layer, source):
    """A public name counts as the layer that it lives in."""
    homes = (home_of(parts[0]) for parts in imported(source))
    return {home for home in homes if home != layer and HEIGHT.get(home, -1) >= HEIGHT[layer]}


def test_every_sub_package_has_a_layer():
    assert {path.parent.name for path in PACKAGE.glob("*/__init__.py")} == set(HEIGHT)


@pytest.mark.parametrize("layer", HEIGHT)
def test_imports_point_toward_the_model(layer):
    found = {path.name: upward(layer, path.read_text("utf-8")) for path in (PACKAGE / layer).rglob("*.py")}
    assert {name: layers for name, layers in found.items() if layers} == {}


@pytest.mark.parametrize(
    "line",
    ["import pointplace.engine.solve", "from pointplace import solve", "from pointplace import engine"],
)
def test_an_upward_import_is_seen(line):
    assert upward("search", f"def late():\n    {line}") == {"engine"}


def import_graph(sources):
    """An edge from each module to each that it imports. A name of the top package leads to that package."""
    graph = nx.DiGraph()
    for module, source in sources.items():
        for parts in imported(source):
            prefixes = (".".join(["pointplace", *parts[:size]]) for size in range(len(parts), -1, -1))
            graph.add_edge(module, next(name for name in prefixes if name in sources))
    return graph


def test_there_is_no_import_circle_even_inside_functions():
    paths = {path: path.relative_to(PACKAGE.parent).with_suffix("").parts for path in PACKAGE.rglob("*.py")}
    sources = {".".join(parts).removesuffix(".__init__"): p.read_text("utf-8") for p, parts in paths.items()}
    graph = import_graph(sources)
    assert [sorted(circle) for circle in nx.strongly_connected_components(graph) if len(circle) > 1] == []
    assert list(graph.predecessors("pointplace")) == []


def test_a_circle_is_seen():
    sources = {
        "pointplace.a": "def f():\n  from pointplace.b import g",
        "pointplace.b": "import pointplace.a",
    }
    assert not nx.is_directed_acyclic_graph(import_graph(sources))


def test_the_example_plug_ins_use_only_the_public_names():
    names = {parts[0] for path in ROOT.glob("solvers/*.py") for parts in imported(path.read_text("utf-8"))}
    assert names and names <= set(pointplace.__all__)
