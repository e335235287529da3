"""Each operator's cost alone against its share."""

from collections.abc import Sequence
from typing import NamedTuple

from markupsafe import Markup

from droneplan.model.units import money_text
from dronepool.web.views.charts import bar_span
from dronepool.web.views.layout import Palette, render


class Share(NamedTuple):
    """In millionths. ``net`` is what the operator receives at settlement, where that is known."""

    operator: str
    standalone: int
    share: int
    net: int | None = None


def share_view(shares: Sequence[Share], palette: Palette) -> Markup:
    amounts = [0, *(amount for share in shares for amount in (share.standalone, share.share))]
    return render(
        "shares.html",
        shares=shares,
        total=Share("All", sum(share.standalone for share in shares), sum(share.share for share in shares)),
        has_net=any(share.net is not None for share in shares),
        palette=palette,
        money=money_text,
        span=lambda amount: bar_span(amount, min(amounts), max(amounts)),
    )
