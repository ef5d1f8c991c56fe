"""Lays text out for a terminal: wrapped, in columns, and with nothing that could steer it."""

from collections.abc import Iterable, Sequence

from rich.cells import cell_len, chop_cells

from srgm_stream.domain.amounts import MISSING
from srgm_stream.domain.text import printable
from srgm_stream.outputs.wording import NO_BREAK

WIDTH = 100
INDENT = "  "


def wrap(text: str, indent: str = "", hanging: str = "") -> list[str]:
    """Lines that fit the width, counted in terminal cells: many scripts take two a character."""
    lines = [indent]
    for word in filter(None, printable(text).split(" ")):
        for piece in chop_cells(word, WIDTH - len(indent + hanging)):
            if not lines[-1].strip(" "):
                lines[-1] += piece
            elif cell_len(lines[-1]) + 1 + cell_len(piece) <= WIDTH:
                lines[-1] += f" {piece}"
            else:
                lines.append(indent + hanging + piece)
    return lines


def labelled(rows: Iterable[tuple[str, str]]) -> list[str]:
    lines = []
    for label, text in rows:
        lead = f"{INDENT}{label:<22}"
        first, *rest = wrap(text, " " * len(lead))
        lines += [lead + first.lstrip(), *rest]
    return lines


def table(rows: Sequence[Sequence[str]], alignments: str = "") -> list[str]:
    """Columns under the first row, aligned by `<` or `>`. Too wide a table becomes a list."""
    rows = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    if sum(widths) + 2 * len(widths) > WIDTH:
        return [line for row in rows[1:] for line in _listed(rows[0], row)]
    sides = alignments or "<" * len(widths)
    return [INDENT + "  ".join(map(_padded, row, sides, widths)) for row in rows]


def joined(blocks: Iterable[list[str]]) -> str:
    text = "\n\n".join("\n".join(line.rstrip() for line in block) for block in blocks if block)
    return text.replace(NO_BREAK, " ") + "\n"


def _padded(cell: str, side: str, width: int) -> str:
    padding = " " * (width - cell_len(cell))
    return cell + padding if side == "<" else padding + cell


def _listed(headings: Sequence[str], row: Sequence[str]) -> list[str]:
    pairs = zip(headings, row, strict=True)
    text = "; ".join(f"{name}: {cell}" for name, cell in pairs if cell not in ("", MISSING))
    return wrap(text, INDENT, INDENT)
