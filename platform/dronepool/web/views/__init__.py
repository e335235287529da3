"""Maps, timelines, charts and tables as HTML and inline SVG, for the dashboard and for report.html.

Only the map needs a script, and only its street tiles a network. None has an inline style.
Users' text is escaped everywhere.
"""

from dronepool.web.views.charts import bar_chart, line_chart
from dronepool.web.views.layout import Palette, facts, map_script, stylesheet, table
from dronepool.web.views.plan_map import plan_map
from dronepool.web.views.report import plan_report, plan_sections, report
from dronepool.web.views.shares import Share, share_view
from dronepool.web.views.terms import terms_view
from dronepool.web.views.tiles import Tiles
from dronepool.web.views.timeline import timeline
from dronepool.web.views.wording import day_text

__all__ = [
    "Palette",
    "Share",
    "Tiles",
    "bar_chart",
    "day_text",
    "facts",
    "line_chart",
    "map_script",
    "plan_map",
    "plan_report",
    "plan_sections",
    "report",
    "share_view",
    "stylesheet",
    "table",
    "terms_view",
    "timeline",
]
