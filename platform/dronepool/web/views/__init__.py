"""Maps, timelines, charts and tables as HTML and inline SVG, for the dashboard and for report.html.

They need no script, no inline style and no network. Users' text is escaped everywhere.
"""

from dronepool.web.views.charts import bar_chart, line_chart
from dronepool.web.views.layout import Palette, facts, stylesheet, table
from dronepool.web.views.plan_map import plan_map
from dronepool.web.views.report import plan_sections, report
from dronepool.web.views.shares import Share, share_view
from dronepool.web.views.timeline import timeline

__all__ = [
    "Palette",
    "Share",
    "bar_chart",
    "facts",
    "line_chart",
    "plan_map",
    "plan_sections",
    "report",
    "share_view",
    "stylesheet",
    "table",
    "timeline",
]
