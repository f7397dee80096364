"""`StudyResult`: the tables, notes and figures of a study."""

import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from colloc.report.lecture import lecture_figure
from colloc.report.style import figure_bytes
from colloc.rows import Rows, as_csv, as_text, plain

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The statuses of a study that did all that it set out to do.
FINISHED = ("converged", "completed")
_LINE = 100


@dataclass(frozen=True, eq=False, repr=False)
class StudyResult:
    """What a study found. Printing it shows the tables, the notes and the warnings.

    Attributes:
        tables: Each table's rows, as dicts that `pandas.DataFrame` takes. None is an empty cell.
        figures: For each name, a function that draws on an empty Matplotlib figure.
            `colloc.plot(result, kind=name)` calls it.
        status: "converged" if the study rests on solves and all were verified, "completed" if it
            needs none, and otherwise "incomplete".
        formats: How to print the floats of a column, where three digits are not right.
    """

    title: str
    tables: Mapping[str, Rows]
    figures: Mapping[str, Callable[["Figure"], None]] = field(default_factory=dict)
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()
    status: str = "completed"
    formats: Mapping[str, str] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints, ready for `json.dumps`."""
        return {
            "title": self.title,
            "status": self.status,
            # Every command's object has these two. A study's many fits are in its tables.
            "objective": None,
            "estimates": {},
            "tables": {
                name: [{column: plain(cell) for column, cell in row.items()} for row in rows]
                for name, rows in self.tables.items()
            },
            "notes": list(self.notes),
            "warnings": list(self.warnings),
        }

    def __repr__(self) -> str:
        tables = [f"{name}\n{as_text(rows, self.formats)}" for name, rows in self.tables.items()]
        remarks = [*self.notes, *(f"Warning: {warning}" for warning in self.warnings)]
        wrapped = [textwrap.fill(remark, _LINE) for remark in remarks]
        return "\n\n".join([f"{self.title}: {self.status}", *tables, *wrapped])


def study_files(result: StudyResult) -> dict[str, bytes]:
    """Each table as CSV and each figure as PNG, by file name."""
    tables = {f"{name}.csv": as_csv(rows) for name, rows in result.tables.items()}
    return tables | {
        f"{name}.png": figure_bytes(lecture_figure(draw, managed=False))
        for name, draw in result.figures.items()
    }
