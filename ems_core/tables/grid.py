"""The cells of a table under their headings, held compactly."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, compress, islice, pairwise, zip_longest

from ems_core.errors import InputError, suggest
from ems_core.tables.cells import Remarks, bare, counted, fold, listed, plain, shown
from ems_core.tables.decoding import decode
from ems_core.tables.headings import Head, find_head
from ems_core.tables.rows import MAX_COLUMNS, Row, find_separator, text_rows, workbook_rows
from ems_core.tables.stamps import DateOrder, time_kind

MAX_CELLS = 50_000_000
_HEAD_ROWS = 150
_SUMMARY = re.compile(r"(sub)?totals?|sum(me)?|average|mean|m(in|ax)(imum)?|gesamt|[合小総日月]?計|平均|最[大小]値?")


@dataclass(frozen=True)
class Grid:
    names: tuple[str, ...]
    packed: tuple[str, ...]
    """Each column as one string, a NUL after every cell: a tenth of the memory of separate strings."""
    lines: Sequence[int]
    titles: tuple[str, ...] = ()
    separator: str = ""
    decimal: str | None = None
    date_order: DateOrder | None = None
    remarks: Remarks = field(default_factory=Remarks)

    def cells(self, index: int) -> list[str]:
        return self.packed[index].split("\0")[:-1]

    def sample(self, index: int, most: int = 30) -> list[str]:
        """The first plain cells of a column that are not blank."""
        return [plain(found[0][:200]) for found in islice(re.finditer(r"[^\0\s][^\0]*", self.packed[index]), most)]

    def matches(self, name: str) -> list[int]:
        """The columns that a name fits best: as written, else ignoring case and spaces, else ignoring units."""
        for wanted, form in ((name, str), (fold(name), fold), (fold(name), bare), (bare(name), fold)):
            if wanted and (found := [index for index, each in enumerate(self.names) if form(each) == wanted]):
                return found
        return [index for index, each in enumerate(self.names) if each.startswith(f"{name} (column ")]

    def index(self, column: str | int) -> int:
        """The position of a heading, or of a column counted from 1."""
        found = self.matches(str(column)) or self.matches(f"column {column}")
        if not found and str(column).isdecimal() and len(str(column)) < 6 and 1 <= int(column) <= len(self.names):
            return int(column) - 1
        if not found:
            holding = [name for name in self.names if bare(str(column)) in fold(name)]
            cure = f"Did you mean {listed(holding)}?" if holding else suggest(str(column), self.names)
            cure = cure if cure.startswith("Did") else f"The columns are {listed(self.names, 30)}."
            raise InputError(f"there is no column {shown(str(column))}", cure=cure)
        if len({self.packed[index] for index in found}) > 1:
            cure = f"Set `column` to one of {listed([self.names[index] for index in found])}."
            raise InputError(f"{shown(str(column))} fits several columns", cure=cure)
        return found[0]

    def keep(self, wanted: Sequence[bool]) -> "Grid":
        columns = (compress(self.cells(index), wanted) for index in range(len(self.names)))
        packed = tuple("".join(cell + "\0" for cell in column) for column in columns)
        return replace(self, packed=packed, lines=list(compress(self.lines, wanted)))

    def where(self, column: str | int, value: str) -> "Grid":
        index = self.index(column)
        cells = self.cells(index)
        known = dict.fromkeys(cells)
        fitting = {cell for cell in known if cell.strip() == value} or {c for c in known if fold(c) == fold(value)}
        if not fitting:
            problem = f"no row has {shown(value)} under {shown(self.names[index])}"
            raise InputError(problem, cure=f"That column holds {listed(list(known))}.")
        return self.keep([cell in fitting for cell in cells])


def read_grid(content: bytes, *, sheet: str | None, encoding: str | None) -> Grid:
    remarks, separator = Remarks(), ""
    if content.startswith(b"PK\x03\x04"):
        rows = workbook_rows(content, sheet, remarks)
    else:
        text, encoding = decode(content, encoding)
        separator = find_separator(text)
        rows = text_rows(text, separator)
        remarks.notes.append(f"{encoding} text separated by {'tabs' if separator == chr(9) else shown(separator)}")

    filled = _filled(rows)
    opening = list(islice(filled, _HEAD_ROWS))
    if not opening:
        raise InputError("the file is empty", cure="Export it again.")
    head = find_head([cells for _, cells in opening])
    body = _data(chain(opening[head.first :], filled), head, separator, remarks)

    lines: list[int] = []
    pieces: list[list[str]] = [[] for _ in head.names]
    while batch := list(islice(body, 2000)):
        lines.extend(line for line, _ in batch)
        if len(lines) * len(pieces) > MAX_CELLS:
            raise InputError(f"the table has more than {MAX_CELLS:,} cells", cure="Remove unneeded columns.")
        columns = zip_longest(*(cells for _, cells in batch), fillvalue="")
        for piece in pieces:
            piece.append("\0".join(next(columns, [""] * len(batch))) + "\0")
    if not lines:
        raise InputError("the table has no rows of data", cure="Export it again, with a period that has values.")
    return Grid(tuple(head.names), tuple(map("".join, pieces)), lines, tuple(head.titles), separator, remarks=remarks)


def _filled(rows: Iterator[Row]) -> Iterator[Row]:
    for line, cells in rows:
        if len(cells) > MAX_COLUMNS:
            raise InputError(f"the row has more than {MAX_COLUMNS:,} columns", cure="Remove unneeded ones.", line=line)
        if any(map(str.strip, cells)) and not (line == 1 and cells[0].lower().startswith("sep=")):
            yield line, cells


def _data(rows: Iterator[Row], head: Head, separator: str, remarks: Remarks) -> Iterator[Row]:
    """The rows without comments, repeated headings, sums and footnotes."""
    key, width = head.time_column, len(head.written) or len(head.names)
    held: list[Row] = []  # rows that are footnotes if no data follows
    skipped: list[int] = []
    for row in rows:
        line, cells = row
        if cells == head.written:  # files joined end to end; what is held is the next one's title
            skipped += [*(line for line, _ in held), line]
            held.clear()
            continue
        stamp = cells[key] if key is not None and key < len(cells) else ""
        if not stamp[:1].isdigit() or len(cells) < width or held:
            if cells[0].startswith("# ") or (
                key is not None and _SUMMARY.fullmatch(bare(stamp or cells[0]).strip(":"))
            ):
                skipped.append(line)
                continue
            lone = len(cells) == 1 < width or (not stamp and sum(map(bool, cells)) == 1)
            if key is not None and (lone or (stamp and len(held) < 50 and not time_kind(plain(stamp)))):
                held.append(row)
                continue
        if len(cells) > width and separator in (",", " ") and _spills(cells, width, separator):
            cure = "If numbers hold commas or cells hold spaces, save the file with semicolons or tabs between cells."
            raise InputError(f"the row has {len(cells)} cells under {width} headings", cure=cure, line=line)
        if held:
            yield from held
            held.clear()
        yield row
    for line, cells in held:
        if key is not None and "".join(cells[key : key + 1])[:1].isdigit():
            remarks.warnings.append(f"line {line} is cut short or has no sound time, and was left out")
        else:
            skipped.append(line)
    if skipped:
        remarks.notes.append(f"skipped {counted(len(skipped), 'line')} of headings, sums or notes (line {skipped[0]})")


def _spills(cells: list[str], width: int, separator: str) -> bool:
    """True if a number may have been cut in two, which would shift or shorten values without a sign."""
    if separator == " ":
        return True
    halves = any(re.fullmatch(r"-?\d+,\d+(\.\d+)?", f"{a},{b}") for a, b in pairwise(cells))
    return halves and any(cells[width:])
