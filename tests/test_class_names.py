"""A search for a class's name finds one class."""

import re
from collections import defaultdict
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "src/pointplace"


def test_no_two_classes_share_a_name():
    """The checker is read by itself, and names its own classes as the package does."""
    homes = defaultdict(list)
    for path in set(PACKAGE.rglob("*.py")) - {PACKAGE / "checker.py"}:
        for name in re.findall(r"^class (\w+)", path.read_text("utf-8"), re.M):
            homes[name].append(path.name)
    assert "Problem" in homes and {name: files for name, files in homes.items() if len(files) > 1} == {}
