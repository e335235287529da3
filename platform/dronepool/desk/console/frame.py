"""The dashboard's frame with the desk's own navigation, and the pieces that several pages use."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from fastapi import Request
from fastapi.responses import HTMLResponse
from jinja2 import ChoiceLoader, PackageLoader
from markupsafe import Markup

from dronepool.desk.console.state import Console
from dronepool.desk.notices import Notice, moment_text
from dronepool.desk.standing import Standing
from dronepool.desk.turn import Turn
from dronepool.web.pages.frame import TEMPLATES, money
from dronepool.web.views import day_text
from dronepool.web.views.wording import counted

_TEMPLATES = TEMPLATES.overlay(
    loader=ChoiceLoader([PackageLoader("dronepool.desk.console"), PackageLoader("dronepool.web.pages")])
)
_SEVERITY = ("deadline", "question", "fault", "news")
_FEW_ROWS = 12


class Tab(NamedTuple):
    """One of a round's pages. ``path`` is None until it has anything to show."""

    label: str
    path: str | None
    is_next: bool


def page(
    request: Request, template: str, title: str, turn: Turn | None = None, **values: object
) -> HTMLResponse:
    """With a turn, it is one of that round's pages."""
    console: Console = request.app.state.console
    is_signed_in = getattr(request.state, "is_signed_in", False)
    path, done = request.scope["path"], ""
    if is_signed_in:
        done, console.done = console.done, ""
    notices = by_severity(console.agent.notices)
    shared = {
        "title": title,
        "path": path,
        "console": console if is_signed_in else None,
        "done": done,
        "waiting": sum(notice.kind in ("question", "fault") for notice in notices),
        "notices": [
            notice
            for notice in notices
            if notice.round is None or notice.page == path or (turn and notice.round == turn.round.number)
            if notice.kind != "news" or (notice.page == path and notice.topic != "open")
        ],
        "turn": turn,
        "day": turn and day_name(turn.standing),
        "tabs": turn and tabs_of(turn.standing),
        "is_waiting": False,
        "money": money,
        "counted": counted,
        "when": lambda time_s, round=turn and turn.round: moment_text(time_s, round),
    }
    return HTMLResponse(_TEMPLATES.get_template(template).render(shared | values).encode(errors="replace"))


def by_severity(notices: Iterable[Notice]) -> list[Notice]:
    return sorted(notices, key=lambda notice: _SEVERITY.index(notice.kind))


def day_name(standing: Standing) -> str:
    return day_text(standing.date) if standing.date else f"Round {standing.round.number}"


def tabs_of(standing: Standing) -> list[Tab]:
    base, stage = f"/rounds/{standing.round.number}", standing.stage
    deal = next(iter(standing.offers), standing.deal)
    return [
        Tab("Orders", f"{base}/orders", stage in ("open", "joined", "out")),
        Tab(
            "Deal",
            f"/deals/{deal.number}" if deal else f"{base}/deal" * (stage == "agreeing") or None,
            stage == "agreeing",
        ),
        Tab("Board", f"{base}/board" if standing.deal else None, stage == "flying"),
        Tab("Results", f"{base}/closing" if standing.deal else None, stage in ("confirming", "settled")),
    ]


def picker(label: str, field: str, rows: Sequence[tuple[str | None, Mapping[str, object]]]) -> Markup:
    """A list in which rows can be ticked. Each has the value that it sends, or None, and its cells."""
    template = _TEMPLATES.get_template("picker.html")
    return Markup(template.render(label=label, field=field, rows=rows, is_long=len(rows) > _FEW_ROWS))
