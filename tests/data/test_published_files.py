"""Files as agencies publish them, each checked against its own lines."""

import csv

import numpy as np
import pytest

from colloc import read_table
from colloc.data.overview import overview
from colloc.data.table import own_name

# The file, the settings, the first and last dates, the length, and a column's values by row.
CASES = [
    (
        "FluNetInteractiveReport.csv",
        {"time": ["Year", "Week"], "where": {"Country": "Germany"}},
        ("2014-12-29", "2018-02-05", 162),
        ("ALL_INF", {0: 13, 59: 101, -1: 184}),
    ),
    (
        "cdc_ilinet_national.csv",
        {"weeks": "mmwr"},
        ("2024-09-29", "2025-03-23", 26),
        ("% weighted ili", {0: 1.95616, 1: 2.07202, -1: 3.18769}),
    ),
    (
        "ecdc_covid_ddmmyyyy.csv",
        {"where": {"geoId": "NA"}},
        ("2020-03-15", "2020-07-06", 114),
        ("cases", {0: 2, -1: 37}),
    ),
    (
        "rki_fallzahlen_kum_tab.xlsx",
        {"time": "Berichtsdatum"},
        ("2020-02-25", "2021-03-12", 382),
        ("Todesfälle", {0: np.nan, -2: 72810, -1: 73062}),
    ),
    (
        "rki_influenza.tsv",
        {"where": {"Region": "Bayern", "Altersgruppe": "00+"}},
        ("2019-12-30", "2026-06-15", 316),
        ("Fallzahl", {0: 284, -1: 8}),
    ),
    (
        "rki_nowcasting.csv",
        {},
        ("2020-03-02", "2021-03-07", 371),
        ("Schätzer_Reproduktionszahl_R", {0: np.nan, 4: 2.25, -1: 0.94}),
    ),
    (
        "spain_isciii_latin1.csv",
        {"where": {"CCAA Codigo ISO": "MD"}},
        ("2020-02-20", "2020-03-30", 40),
        ("Casos", {0: np.nan, -1: 27509}),
    ),
    (
        "yandex_datalens_russia.csv",
        {"where": {"Регион": "Москва"}},
        ("2020-03-06", "2020-05-31", 87),
        ("Заражений", {0: 5, -1: 180791}),
    ),
]


def span(table):
    return (*table.times[[0, -1]].astype("datetime64[D]").astype(str), len(table))


@pytest.mark.parametrize(("file", "settings", "extent", "sample"), CASES, ids=[c[0] for c in CASES])
def test_a_series_is_read(reference, file, settings, extent, sample):
    path, (column, values) = reference / "data/as_published" / file, sample
    table = read_table(path, **settings)
    assert (span(table), table.warnings) == (extent, [])
    np.testing.assert_array_equal(table[column][list(values)], list(values.values()))
    assert overview(path)["columns"][own_name(table, column, "test")]["values"] > 20


@pytest.mark.parametrize("kind", ["confirmed", "deaths", "recovered"])
@pytest.mark.parametrize("country", ["Canada", "Denmark", "Korea, South"])
def test_provinces_under_dates_are_added_up(reference, kind, country):
    path = reference / f"data/as_published/time_series_covid19_{kind}_global.csv"
    rows = [row[4:] for row in csv.reader(path.read_text().splitlines()) if row[1] == country]
    table = read_table(path, where={"Country/Region": country}, repeats="sum")
    end = ("2021-08-04", 561) if kind == "recovered" else ("2023-03-09", 1143)
    assert span(table) == ("2020-01-22", *end)
    np.testing.assert_array_equal(table["value"], np.array(rows, float).sum(axis=0))
    assert country in overview(path)["labels"]["Country/Region"]["first"]
