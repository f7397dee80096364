"""A template as one HTML page that needs no other file, no network and no script."""

import base64
import math
import platform
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import colloc
from colloc.model.expression import Expression, number
from colloc.model.latex import GREEK
from colloc.model.printing import to_text
from colloc.report.style import figure_bytes

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PAGE = "report.html"
_LIBRARIES = {"casadi": "CasADi", "numpy": "NumPy", "scipy": "SciPy", "matplotlib": "Matplotlib"}


@dataclass(frozen=True)
class Picture:
    """A PNG file's contents, and its width in inches."""

    png: bytes
    inches: float

    @property
    def address(self) -> str:
        """The picture itself, as a URL."""
        return "data:image/png;base64," + base64.b64encode(self.png).decode()


def draw_pictures(drawings: Mapping[str, Callable[..., "Figure"]]) -> dict[str, Picture]:
    """Draw each figure, outside pyplot."""
    pictures = {}
    for name, draw in drawings.items():
        figure = draw(managed=False)
        pictures[name] = Picture(figure_bytes(figure), figure.get_figwidth())
    return pictures


def render(template: str, **values: Any) -> bytes:
    """The page, in which all values are escaped."""
    import jinja2

    pages = jinja2.Environment(
        loader=jinja2.PackageLoader("colloc.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters.update(number=_number, formula=formula, greek=greek)
    versions = {"colloc": colloc.__version__, "Python": platform.python_version()}
    versions |= {shown: version(name) for name, shown in _LIBRARIES.items()}
    page = pages.get_template(template).render(**values, versions=versions, inf=math.inf)
    return page.encode(errors="replace")


def _number(value: float | None, digits: int = 5) -> str:
    if value is None or math.isnan(value):
        return "–"
    # Large counts are written out, not as 1.2346e+05.
    text = f"{value:.0f}" if 10 ** (digits - 1) <= abs(value) < 1e9 else f"{value:.{digits}g}"
    return text.replace("inf", "∞").replace("-", "−")


def greek(text: str) -> str:
    """Text with the names of Greek letters as those letters."""
    return re.sub(r"[A-Za-z]+", lambda word: GREEK.get(word[0], word[0]), text)


def formula(value: Any) -> str:
    """A number or an expression, as a page shows it."""
    value = number(float(value)) if isinstance(value, int | float) else value
    text = to_text(value) if isinstance(value, Expression) else str(value)
    return greek(text).replace("*", "·").replace("-", "−")
