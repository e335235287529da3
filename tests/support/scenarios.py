"""A small scenario folder, of which a test replaces some files."""

CLEAN = {
    "depots.csv": "depot,operator,lat,lon\nnorth,Heron,52.12,5.11\nsouth,Swift,52.06,5.13\n",
    "drones.csv": (
        "drone,depot,payload_kg,speed_mps,endurance_min,battery_price,shared\n"
        "h1,north,3,12.5,30,1500,yes\n"
        "s1,south,2.5,10,25,450.5,no\n"
    ),
    "orders.csv": (
        "order,depot,lat,lon,weight_kg,earliest,latest\n"
        "007,north,52.101,5.125,1.25,30,90\n"
        "Café,south,52.0755,5.1,0.5,0,240\n"
    ),
    "terms.toml": "start = 2027-03-01T09:00:00+01:00\nflights_per_drone = 1\n",
}


def write_scenario(folder, **changes):
    """A keyword such as ``orders_xlsx`` replaces that table. Its value is text, bytes, or ``None``."""
    files = dict(CLEAN)
    for keyword, content in changes.items():
        stem, suffix = keyword.split("_")
        files = {name: text for name, text in files.items() if not name.startswith(stem)}
        if content is not None:
            files[f"{stem}.{suffix}"] = content
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder
