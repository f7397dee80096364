import io
import struct
import zipfile
from datetime import date, timedelta

import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904, CALENDAR_WINDOWS_1900

from colloc import InputError, read_table
from colloc.data import workbook

ROWS = [["date", "cases"], [date(2024, 1, 30), 3], ["31.01.2024", "4"]]


def saved(epoch=CALENDAR_WINDOWS_1900, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.epoch = epoch
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def test_a_sheet_is_chosen_by_its_columns_or_by_name():
    content = saved(North=ROWS, South=ROWS[:2], Weekly=[["week", "cases"], [1, 9]])
    with pytest.raises(InputError, match=r"'North', 'South' each hold a table.*`sheet`"):
        read_table(content, "date")
    with pytest.raises(InputError, match="Did you mean 'North'"):
        read_table(content, sheet="Nord")
    assert list(read_table(content, "week")["cases"]) == [9]
    assert list(read_table(content, sheet="north")["cases"]) == [3, 4]
    assert read_table(content, sheet=3, name="a.xlsx")._place(0) == "a.xlsx, sheet 'South', row 2"


def test_damaged_and_oversized_workbooks_are_refused(monkeypatch):
    with pytest.raises(InputError, match="cut short"):
        read_table(saved(North=ROWS)[:2000])
    with pytest.raises(InputError, match="stray cell"):
        read_table(saved(North=[*ROWS, *[[]] * 2000, {"XFD": 1}]))
    monkeypatch.setattr(workbook, "LARGEST_UNPACKED", 10_000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_table(saved(North=ROWS))


def zipped(members):
    with zipfile.ZipFile(file := io.BytesIO(), "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


def ods(last_row, last_column, from_1904=False, sheets=1):
    """A table with one serial date, and a note in a far cell. So are `xlsb` and `xls`."""

    def row(cells, repeats=1):
        return f'<table:table-row table:number-rows-repeated="{repeats}">{cells}</table:table-row>'

    def empty(count):
        return f'<table:table-cell table:number-columns-repeated="{count}"/>'

    text = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
    number = '<table:table-cell office:value-type="float" office:value="43842"/>'
    rows = row(text.format("date") + text.format("n")) + row(2 * number + empty(16_000))
    rows += row(empty(9), last_row - 3) + row(empty(last_column - 1) + text.format("note"))
    rows += row(empty(16_000), 1000)  # Formatting alone takes up no room.
    body = '<table:null-date table:date-value="1904-01-01"/>' * from_1904
    body += "".join(f'<table:table table:name="{n}">{rows}</table:table>' for n in range(sheets))
    return zipped(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest:manifest/>",
            "content.xml": f"<office:spreadsheet>{body}</office:spreadsheet>",
        }
    )


def xlsb(last_row, last_column, from_1904=False):
    def record(kind, data=b""):
        return bytes([kind] if kind < 128 else [kind % 128 + 128, kind // 128]) + bytes(
            [len(data), *data]
        )

    def text(value):
        return struct.pack("<I", len(value)) + value.encode("utf-16-le")

    def row(number, cells):
        return record(0, struct.pack("<I13x", number)) + b"".join(
            record(6, struct.pack("<I4x", column) + text(cell))
            if isinstance(cell, str)
            else record(5, struct.pack("<I4xd", column, cell))
            for column, cell in cells.items()
        )

    rows = row(0, {0: "date", 1: "n"}) + row(1, {0: 43842, 1: 1})
    rows += row(last_row - 1, {last_column - 1: "note"})
    book = record(131) + record(153, struct.pack("<I8x", 32 + from_1904))
    book += record(156, bytes(8) + text("r1") + text("s")) + record(144) + record(132)
    return zipped(
        {
            "_rels/.rels": '<Relationships><Relationship Id="r" Target="xl/workbook.bin" Type="'
            'http://schemas.openxmlformats.org/officeDocument/2006/relationships/officeDocument"/>'
            "</Relationships>",
            "xl/workbook.bin": book,
            "xl/_rels/workbook.bin.rels": '<Relationships><Relationship Id="r1" '
            'Target="worksheets/sheet1.bin"/></Relationships>',
            "xl/worksheets/sheet1.bin": record(148, bytes(16)) + record(145) + rows + record(146),
        }
    )


@pytest.mark.parametrize(("from_1904", "day"), [(False, "2020-01-12"), (True, "2024-01-13")])
def test_serial_dates_follow_the_workbooks_setting(from_1904, day):
    epoch = CALENDAR_MAC_1904 if from_1904 else CALENDAR_WINDOWS_1900
    xlsx = saved(epoch, s=[["date", "n"], [43842, 1]])
    for content in (xlsx, ods(9, 3, from_1904), xlsb(9, 3, from_1904)):
        assert read_table(content).times.astype("datetime64[D]").astype(str).tolist() == [day]


@pytest.mark.parametrize("epoch", [CALENDAR_WINDOWS_1900, CALENDAR_MAC_1904])
def test_cells_of_duration_count_in_hours(epoch):
    rows = [[timedelta(hours=hours), 1] for hours in (0, 1.5, 24, 50)]
    assert list(read_table(saved(epoch, s=[["t", "od"], *rows])).times) == [0, 1.5, 24, 50]


@pytest.mark.parametrize(
    "content",
    [
        ods(300_000, 89),
        ods(200_000, 89, sheets=2),
        xlsb(300_000, 89),
        b"\xd0\xcf\x11\xe0" + 2 * struct.pack("<HHIIHHH", 0x200, 14, 0, 65_536, 0, 256, 0),
    ],
    ids=["ods", "two sheets", "xlsb", "xls"],
)
def test_a_far_stray_cell_is_refused_in_every_format(content):
    with pytest.raises(InputError, match="stray cell"):
        read_table(content)
