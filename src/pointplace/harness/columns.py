"""Plain-text tables, which no narrow terminal or log cuts short."""

from collections.abc import Container, Sequence

from rich.cells import cell_len


def aligned(rows: Sequence[Sequence[str]], left: Container[int] = (0,)) -> str:
    """The rows as lines. The columns numbered in `left` are flush left, and the others flush right."""
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]

    def padded(column: int, cell: str) -> str:
        space = " " * (widths[column] - cell_len(cell))
        return cell + space if column in left else space + cell

    return "\n".join("  ".join(padded(*item) for item in enumerate(row)).rstrip() for row in rows)
