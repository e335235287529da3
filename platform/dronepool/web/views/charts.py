"""Line and bar charts. They are laid out in percentages, so their text keeps its size on a phone."""

from collections.abc import Callable, Mapping, Sequence

from markupsafe import Markup

from dronepool.web.views.layout import Palette, render
from dronepool.web.views.scales import number_ticks, percent


def _two_places(value: float) -> str:
    return f"{round(value, 2) + 0.0:,.2f}"


def line_chart(title: str, labels: Sequence[str], series: Mapping[str, Sequence[float]]) -> Markup:
    """Each series has a value for each label. A lone series has its values written beside it."""
    values = [value for line in series.values() for value in line]
    ticks = number_ticks(min([0, *values]), max([0, *values]))
    xs = [round(12 + 88 * (number + 0.5) / len(labels), 2) for number in range(len(labels))]

    def y(value: float) -> float:
        return round(88 - 0.8 * percent(value, ticks[0], ticks[-1]), 2)

    return render(
        "line_chart.html",
        title=title,
        labels=list(zip(xs, labels, strict=True)),
        ticks=[(y(tick), f"{tick:,.10g}") for tick in ticks],
        lines={
            name: [(x, y(value), _two_places(value)) for x, value in zip(xs, line, strict=True)]
            for name, line in series.items()
        },
        palette=Palette(series),
    )


def bar_chart(
    title: str,
    values: Sequence[tuple[str, float]],
    *,
    most: float | None = None,
    text: Callable[[float], str] = _two_places,
) -> Markup:
    """A bar for each label, from zero. ``most`` is the value that fills the width."""
    low, high = min([0, *(value for _, value in values)]), max([most or 0, *(value for _, value in values)])
    bars = [(label, *bar_span(value, low, high), text(value)) for label, value in values]
    return render("bar_chart.html", title=title, bars=bars)


def bar_span(value: float, low: float, high: float) -> tuple[float, float]:
    """Where a bar from zero starts, and how long it is, in percent."""
    left, right = sorted((percent(0, low, high), percent(value, low, high)))
    return left, round(right - left, 2)
