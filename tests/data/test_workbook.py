import io
from datetime import date

import openpyxl
import pytest

from colloc import InputError, read_table
from colloc.data import workbook

ROWS = [["date", "cases"], [date(2024, 1, 30), 3], ["31.01.2024", "4"]]


def saved(**sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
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
