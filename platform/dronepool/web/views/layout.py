"""The templates, the stylesheet and script, operators' colours, and the plainest views."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from dronepool.columns import is_numeric

_COLOURS = 16
_DETAILED = re.compile(r"([^()]+) \(([^()]{8,})\)")
_TEMPLATES = Environment(
    loader=PackageLoader("dronepool.web.views"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)


class Palette:
    """Gives each operator a CSS class that sets ``color``. Share one, so that views agree on colours."""

    def __init__(self, operators: Iterable[str]) -> None:
        self.operators = sorted(set(operators))
        self._numbers = {operator: number % _COLOURS for number, operator in enumerate(self.operators)}

    def __getitem__(self, operator: str) -> str:
        return f"c{self._numbers[operator]}" if operator in self._numbers else "muted"


def render(template: str, **values: object) -> Markup:
    return Markup(_TEMPLATES.get_template(template).render(values))


@cache
def stylesheet() -> Markup:
    return _leaflet("leaflet.css") + render("style.css", colours=_COLOURS) + render("map.css")


@cache
def map_script() -> Markup:
    """Leaflet, and the code that draws each ``plan_map`` on a page. It belongs at the end of the body."""
    leaflet = _leaflet("leaflet.js").partition("//# sourceMappingURL")[0]
    return Markup("\n").join((leaflet, render("map.js")))


def _leaflet(name: str) -> Markup:
    return Markup(files("xstatic.pkg.leaflet").joinpath("data", name).read_text(encoding="utf-8"))


def facts(figures: Mapping[str, object]) -> Markup:
    """Headline figures, by label. What follows a figure in brackets goes below it, in smaller type."""
    split = {
        label: _DETAILED.fullmatch(text) if isinstance(text, str) else None for label, text in figures.items()
    }
    parts = {label: match.groups() if match else (figures[label], None) for label, match in split.items()}
    return render("facts.html", figures=parts)


def table(label: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    """``label`` names it for screen readers. A cell may be ``Markup``. Numbers are aligned right."""
    body = [list(row) for row in rows]
    numeric = [is_numeric(row[at] for row in body) for at in range(len(header))]
    return render("table.html", label=label, header=header, rows=body, numeric=numeric)
