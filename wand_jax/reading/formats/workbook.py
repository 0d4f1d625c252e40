"""Excel workbooks."""

import io
import re
import zipfile
from dataclasses import replace
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetVisibleEnum

from wand_jax.data.account import Account, abridged
from wand_jax.data.limits import check_sizes
from wand_jax.reading.formats.refused import if_damaged
from wand_jax.reading.table import Table, table_of_rows

SIGNATURE = b"PK\x03\x04"
_ROW = re.compile(rb"""row [^>]*?\br=["']([0-9]{1,12})""")
_FAR_COLUMN = re.compile(rb"""r=["']([A-Z]{2,7})[0-9]+["'][^>/]*>""")
_NO_VALUE = re.compile(rb"f>(?<=[/:]f>)(?!<(\w+:)?v>[^<])")
_Errors = dict[tuple[int, int], str]
"""By row and column, from 1."""


def read_sheets(data: bytes, sheet: str | None, source: str) -> dict[str, Table]:
    """The named sheet, or every visible one."""
    with if_damaged(source, "xlsx"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        errors = _error_cells(archive, _faulty_parts(archive, source))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    names = [s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible]
    if sheet is not None:
        names = [name for name in book.sheet_names if name.casefold() == sheet.casefold()]
    if not names:
        raise ValueError(f"{source} has no sheet {sheet!r}, only {abridged(book.sheet_names, 30)}.")
    tables = {}
    for name in names:
        where = f"{source}, sheet {name!r}" if len(book.sheet_names) > 1 else source
        with if_damaged(source, "xlsx"):
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for (row, column), error in errors.get(name, {}).items():
            rows += [[] for _ in range(row - len(rows))]
            rows[row - 1] += [""] * (column - len(rows[row - 1]))
            rows[row - 1][column - 1] = error
        table = table_of_rows(rows, Account(where, "Excel workbook", unit="row"))
        tables[name] = replace(table, widths=None, is_sheet=True)
    return tables


def _faulty_parts(archive: zipfile.ZipFile, source: str) -> dict[str, bytes]:
    """The XML of the sheets that may have errors, once the sizes are known to be safe.

    A small file can unpack to a huge one, or span a huge area with a few far-flung cells.
    """
    check_sizes(source, unpacked_bytes=sum(part.file_size for part in archive.infolist()))
    if not any(part.startswith("xl/") for part in archive.namelist()):
        raise zipfile.BadZipFile("it is another kind of zip archive")
    faulty = {}
    for part in archive.namelist():
        if "worksheets/" in part and part.endswith(".xml"):
            xml = archive.read(part)
            height = max(map(int, _ROW.findall(xml)), default=0)
            width = max(map(_column_number, set(_FAR_COLUMN.findall(xml))), default=26)
            check_sizes(source, cells=height * width)
            if b't="e"' in xml or b"t='e'" in xml or _NO_VALUE.search(xml):
                faulty[part.rpartition("/")[2]] = xml
    return faulty


def _error_cells(archive: zipfile.ZipFile, faulty: dict[str, bytes]) -> dict[str, _Errors]:
    """Each sheet's errors, and formulas with no value, which calamine reads as empty."""
    if not faulty:
        return {}
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    book = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    part_of = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        sheet.get("name", ""): _errors_in(faulty[part_of[link]])
        for sheet in book.iterfind(".//{*}sheet")
        for key, link in sheet.items()
        if key.endswith("}id") and part_of[link] in faulty
    }


def _errors_in(xml: bytes) -> _Errors:
    errors, row = {}, 0
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] == "row":
            row, column = int(element.get("r", row + 1)), 0
            for cell in element:
                letters = cell.get("r", "").rstrip("0123456789")
                column = _column_number(letters.encode()) or column + 1
                if cell.get("t") == "e":
                    errors[row, column] = cell.findtext("{*}v") or "#VALUE!"
                elif cell.find("{*}f") is not None and cell.get("t", "n") == "n":
                    errors |= {} if cell.findtext("{*}v") else {(row, column): "#UNCALCULATED"}
            element.clear()
    check_sizes(cells=row * max((column for _, column in errors), default=0))
    return errors


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("@")) * 26**power for power, letter in enumerate(letters[::-1]))
