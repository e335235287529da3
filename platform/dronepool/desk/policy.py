"""desk.toml: what the agent may sign without asking a person."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, get_args
from urllib.parse import urlsplit

from droneplan.files.exports.missions import Autopilot
from droneplan.files.settings import read_settings
from droneplan.files.tables import Flag, Layout, Number, Text, Word, quantities
from droneplan.files.tables.columns import Spelling
from droneplan.files.tables.layout import parse_layout
from droneplan.files.terms import ENCODING, TERM_KEYS
from droneplan.model.errors import InputError
from droneplan.model.sharing import parse_level
from droneplan.model.units import money_text
from dronepool.ledger.records import Round
from dronepool.ledger.view import View
from dronepool.rounds.verification import Verification
from dronepool.rounds.windows import LONGEST_ROUND_S

POLICY_FILE = "desk.toml"
FIRST_POLICY = """\
# What the desk may sign without asking. Until most_debt is set, every deal waits for you.
sharing = "full"
# most_debt = 200       # The most that one deal may take from your balance if everything goes wrong.
# least_saving = 0.50   # The least that a deal must save you.
# most_extra = 20       # The most that a replan of your own may add to your share.
# top_up = true         # Deposit the collateral that such a deal lacks, from the key's wallet.

# [terms]
# miss_fee = [10, 20]   # A round outside this range waits for you.
"""
_BOUNDED = (
    *("cost_per_km", "carrier_fee", "miss_fee", "transfer_fee"),
    *("disposal_permille", "transfer_s", "horizon_s"),
)
_LISTS = ("opened_by", "sealed_to")
_MOST_MONEY = 2**63 - 1


@dataclass(frozen=True, slots=True, kw_only=True)
class Policy:
    """``terms`` has the lowest and highest value that is accepted, by field of ``Terms``."""

    sharing: str = "full"
    least_saving: int = 0
    most_debt: int | None = None
    most_extra: int = 0
    top_up: bool = False
    confirm_after_s: int = 2 * 3600
    warn_before_s: int = 3600
    opened_by: tuple[str, ...] = ()
    sealed_to: tuple[str, ...] = ()
    autopilot: Autopilot = "ardupilot"
    webhook: str | None = field(default=None, repr=False)
    terms: Mapping[str, tuple[int, int]] = field(default_factory=dict)
    layout: Layout = field(default_factory=Layout)

    def against_opener(self, view: View, round: Round, operator: str) -> Iterator[str]:
        """Any member may open a round, and so could draw out a rival's orders with one on the right date."""
        name, member = view.name_of(round.opener), view.find_member(round.opener)
        is_neutral = round.opener == view.admin or (member is not None and member.role == "coordinator")
        if not (is_neutral or name in (operator, *self.opened_by)):
            yield f"It was opened by {name}, another operator."

    def against_round(self, round: Round) -> Iterator[str]:
        """A sentence for each way in which a round is outside the policy."""
        if self.sealed_to and round.planner not in self.sealed_to:
            planners = " or ".join(self.sealed_to)
            yield (
                f"{round.planner} would see your orders, and you accept only {planners}."
                if round.planner
                else f"The round is not sealed to {planners}, so every member would see your orders."
            )
        for name, (low, high) in self.terms.items():
            stated = round.terms.fee_per_miss if name == "miss_fee" else getattr(round.terms, name)
            if not low <= stated <= high:
                key = TERM_KEYS[name]
                accepted = key.show(low) if low == high else f"{key.show(low)} to {key.show(high)}"
                yield f"The round's {key.name} is {key.show(stated)}, and you accept {accepted}."

    def against_deal(self, found: Verification) -> Iterator[str]:
        """Likewise for a sound deal's money. Another member's replan never raises this one's share."""
        debt = found.deal.parties[found.operator].worst_debt
        if self.most_debt is None:
            yield f"It passed the desk's checks. Every deal waits until {POLICY_FILE} has a most_debt."
            return
        if debt > self.most_debt:
            yield f"You could lose {money_text(debt)}, and your limit is {money_text(self.most_debt)}."
        if found.replaces is None and found.saving < self.least_saving:
            yield f"It saves you {money_text(found.saving)}, and you ask for {money_text(self.least_saving)}."
        if found.replaces is not None and -found.saving > self.most_extra:
            extra, most = money_text(-found.saving), money_text(self.most_extra)
            yield f"It adds {extra} to your share, and your limit is {most}."


_USUAL = Policy()
_KEYS = {
    "sharing": Text("sharing", default=_USUAL.sharing),
    **{
        name: Number(name, quantities.MONEY, _MOST_MONEY, default=getattr(_USUAL, name))
        for name in ("least_saving", "most_debt", "most_extra")
    },
    "top_up": Flag("top_up", default=_USUAL.top_up),
    **{
        f"{name}_s": Number(
            f"{name}_min", quantities.SECONDS, LONGEST_ROUND_S, default=getattr(_USUAL, f"{name}_s")
        )
        for name in ("confirm_after", "warn_before")
    },
    **{name: Text(name, default=()) for name in _LISTS},
    "autopilot": Word("autopilot", {word: word for word in get_args(Autopilot)}, default=_USUAL.autopilot),
    "webhook": Text("webhook", default=None),
}


def read_policy(path: Path) -> Policy:
    values = read_settings(path, [*_KEYS.values(), ENCODING], lists=_LISTS, tables=("terms", "columns"))
    try:
        parse_level(values["sharing"])
        _require_url(values["webhook"])
        return Policy(
            **{name: values[key.name] for name, key in _KEYS.items()},
            terms=dict(_ranges(values["terms"])),
            layout=parse_layout(values["columns"], values["encoding"]),
        )
    except InputError as error:
        raise InputError(f"{path.name}: {str(error).removeprefix('terms.toml, ')}") from None


def _ranges(table: Any) -> Iterator[tuple[str, tuple[int, int]]]:
    known = {TERM_KEYS[name].name: name for name in _BOUNDED}
    if not isinstance(table, dict):
        raise InputError("terms must be a table, under a line [terms].")
    for key, value in table.items():
        if key not in known:
            raise InputError(f"[terms] has no key {key!r}. Its keys are {', '.join(known)}.")
        column, unit = TERM_KEYS[known[key]], "min" if key.endswith("_min") else ""
        ends = value if isinstance(value, list) else [value, value]
        try:
            parsed = [column.parse(str(end), Spelling(unit)) for end in ends]
        except InputError as error:
            raise InputError(f"[terms], key {key}: {str(error).rstrip('.')}.") from None
        if len(parsed) != 2 or parsed[0] > parsed[1]:
            raise InputError(f"[terms], key {key}: write one value, or [lowest, highest].")
        yield known[key], (parsed[0], parsed[1])


def _require_url(url: str | None) -> None:
    """The URL is not repeated, since it often holds a secret."""
    if url is None:
        return
    try:
        parts = urlsplit(url)
        if parts.scheme in ("http", "https") and parts.hostname and parts.port != 0:
            return
    except ValueError:
        pass
    raise InputError("webhook must look like https://HOST/PATH.")
