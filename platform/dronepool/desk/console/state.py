"""What the pages share, and how a route gets at it."""

from collections.abc import AsyncIterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated

from fastapi import Depends, Request
from starlette.datastructures import FormData

from droneplan.model.itinerary import Itinerary
from dronepool.desk.agent import Agent
from dronepool.desk.console.gate import SIGN_IN_AGAIN, Access
from dronepool.desk.inbox import tray_of
from dronepool.desk.notices import short_hash
from dronepool.desk.standing import standing_in
from dronepool.desk.turn import Turn
from dronepool.errors import RefusedError
from dronepool.ledger.records import Deal
from dronepool.ledger.view import View
from dronepool.web.failures import HttpError
from dronepool.web.memo import Memo
from dronepool.web.views import Tiles

if TYPE_CHECKING:
    from dronepool.desk.demo import Demo


@dataclass(eq=False)
class Console:
    """``done`` says what the last step did, and is shown once."""

    agent: Agent
    access: Access
    tiles: Tiles | None = None
    demo: "Demo | None" = None
    done: str = ""
    _itineraries: Memo = field(default_factory=lambda: Memo(4))

    @property
    def name(self) -> str:
        return self.agent.desk.operator.name

    @property
    def version(self) -> str:
        """It changes when a page may have something new to show."""
        found = self.agent.findings
        stages = [standing.stage for standing, _ in found.rounds]
        return short_hash(found.ledger, stages, [notice.text for notice in self.agent.notices])

    def view(self) -> View:
        return self.agent.desk.view()

    def turn(self, round: int, view: View | None = None) -> Turn:
        """The round as the agent would see it now."""
        view, desk = view or self.view(), self.agent.desk
        standing = standing_in(view, round, self.name)
        return Turn(desk, view, standing, tray_of(desk.folder, view, standing.round, self.name))

    def deal(self, number: int) -> tuple[Turn, Deal]:
        view = self.view()
        deal = view.deal(number)
        if self.name not in deal.members:
            raise HttpError(404, f"You are not in deal {number}.")
        return self.turn(deal.round, view), deal

    def binding(self, number: int) -> tuple[Turn, Deal]:
        """A page may be older than a replan, and its flights no longer those that stand."""
        turn, deal = self.deal(number)
        if deal.stage != "binding":
            raise RefusedError(f"Deal {number} is {deal.stage}. Open the board again.")
        return turn, deal

    def itinerary(self, view: View, deal: Deal) -> Itinerary:
        return self._itineraries.get(deal.digest, lambda: view.itinerary(deal))


async def _console(request: Request) -> Console:
    console: Console = request.app.state.console
    return console


Open = Annotated[Console, Depends(_console)]


async def _posted(request: Request, console: Open) -> AsyncIterator[FormData]:
    async with request.form(max_files=1) as form:
        if not console.access.is_token(form.get("token")):
            raise HttpError(403, f"This browser may not sign. {SIGN_IN_AGAIN}")
        yield form


Posted = Annotated[FormData, Depends(_posted)]
"""A form that carries the link's token. Every route that changes anything takes one."""
