"""From delimited text or a workbook to rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from itertools import islice
from typing import Any

from ems_core.errors import InputError, suggest
from ems_core.tables.cells import NUMBER, Remarks, listed, plain, shown
from ems_core.tables.decoding import MAX_BYTES, SAVE_AS
from ems_core.tables.stamps import time_kind

MAX_ROWS = 2_000_000
MAX_COLUMNS = 2_000
Row = tuple[int, list[str]]
"""A line number and its cells."""
_SEPARATORS = ("\t", ";", ",", "|", "，", " ")


def too_many_rows() -> InputError:
    return InputError(f"the table has more than {MAX_ROWS:,} rows", cure="Split it, and list the parts in `files`.")


def _lines(text: str) -> Iterator[str]:
    """Line by line, without a second copy of the whole text."""
    start = 0
    while start < len(text):
        end = text.find("\n", start + 65536) + 1 or len(text)
        yield from io.StringIO(text[start:end])
        start = end


def unwrapped(text: str) -> str:
    """Undo a spreadsheet's saving of each whole line as one quoted cell."""
    sample = [line.strip() for line in islice(_lines(text), 50) if line.strip()]
    wrapped = re.compile(r'"((?:[^"]|"")*)"[,;]*')
    if len(sample) < 2 or not all(len(line) < 20_000 and wrapped.fullmatch(line) for line in sample):
        return text
    return "".join(line.strip().rstrip(",;")[1:-1].replace('""', '"') + "\n" for line in _lines(text))


def find_separator(text: str) -> str:
    """The separator that leaves the most cells that are whole numbers or times."""
    if declared := re.match(r'"?sep=([\t;,|])', text[:8], re.IGNORECASE):
        return declared[1]
    lines = [line[:600] for line in islice(_lines(text), 300) if line.strip()]
    sample = lines[:: max(1, len(lines) // 25)] + lines[-1:]

    def score(separator: str) -> int:
        rows = [next(csv.reader([line], delimiter=separator, skipinitialspace=True)) for line in sample]
        cells = [plain(cell) for row in rows if len(row) > 1 for cell in row]
        return sum(3 if time_kind(cell) else bool(NUMBER.fullmatch(cell)) for cell in cells) + bool(cells)

    scores = {separator: score(separator) for separator in _SEPARATORS[:-1]}
    best = max(scores, key=scores.__getitem__)
    spaced = 2 * sum(best in line for line in sample) < len(sample) and score(" ") > scores[best]
    return " " if spaced and not all(time_kind(plain(line)) for line in sample[1:]) else best


def text_rows(text: str, separator: str) -> Iterator[Row]:
    lines = map(str.strip, _lines(text)) if separator == " " else _lines(text)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    unclosed, line = "a quotation mark opens here and is not closed", 1
    try:
        for cells in reader:
            if reader.line_num > line and any(re.search(r"\n\d.*" + re.escape(separator), cell) for cell in cells):
                raise InputError(unclosed, cure="Remove it or close it.", line=line)
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        problem = unclosed if reader.line_num > line else "a cell is far too long for a table"
        raise InputError(problem, cure="Mend or remove the line.", line=line) from None


def workbook_rows(content: bytes, sheet: str | None, remarks: Remarks) -> Iterator[Row]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
                problem = f"the workbook unpacks to more than {MAX_BYTES / 1e6:.0f} MB"
                raise InputError(problem, cure="Save the sheet as CSV.")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        yield from _sheet_rows(_choose_sheet(book.worksheets, sheet, remarks))
    except InputError:
        raise
    except Exception:  # a damaged archive fails in openpyxl in ways without number
        raise InputError("this is an archive, or a damaged workbook", cure=SAVE_AS) from None


def _choose_sheet(sheets: list[Any], name: str | None, remarks: Remarks) -> Any:
    titles = [sheet.title for sheet in sheets]
    if name is not None:
        if name not in titles:
            raise InputError(f"there is no sheet {shown(name)}", cure=suggest(name, titles))
        return sheets[titles.index(name)]

    def dated_rows(sheet: Any) -> int:
        return sum(any(time_kind(plain(cell)) for cell in cells[:8]) for _, cells in islice(_sheet_rows(sheet), 60))

    counts = [dated_rows(sheet) if sheet.sheet_state == "visible" else -1 for sheet in sheets]
    dated = [sheet for sheet, count in zip(sheets, counts, strict=True) if count >= min(3, max(counts))]
    if len(dated) > 1 and max(counts) > 0:
        others = listed([sheet.title for sheet in dated[1:]])
        remarks.warnings.append(f"only the sheet {shown(dated[0].title)} was read, not {others}; `sheet` chooses")
    return dated[0]


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs state them wrongly
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if line > MAX_ROWS:
            raise too_many_rows()
        cells = [_as_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        yield line, cells


def _as_text(value: object) -> str:
    if isinstance(value, datetime):
        if value.year > 1900:  # Excel's times carry rounding errors of a few milliseconds
            return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
        value = value - datetime(1899, 12, 31)  # how Excel holds 24:00
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.min
    if isinstance(value, timedelta):
        seconds = round(value.total_seconds())
        return f"{seconds // 3600:02d}:{seconds // 60 % 60:02d}:{seconds % 60:02d}"
    return "" if value is None else str(value).replace("\0", "")
