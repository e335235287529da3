"""The dashboard: server-rendered pages that need no network, and a script only to sign in by wallet."""

from dronepool.web.pages import assets, fleet, pool, round, sign_in, what_if

routers = tuple(page.router for page in (pool, round, fleet, what_if, sign_in, assets))
