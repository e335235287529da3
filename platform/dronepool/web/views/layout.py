"""The templates, the stylesheet, operators' colours, and the plainest views."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from dronepool.columns import is_numeric

_COLOURS = 16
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
    return render("style.css", colours=_COLOURS)


def facts(figures: Mapping[str, object]) -> Markup:
    """Headline figures, by label."""
    return render("facts.html", figures=figures)


def table(label: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> Markup:
    """``label`` names it for screen readers. A cell may be ``Markup``. Numbers are aligned right."""
    body = [list(row) for row in rows]
    numeric = [is_numeric(row[at] for row in body) for at in range(len(header))]
    return render("table.html", label=label, header=header, rows=body, numeric=numeric)
