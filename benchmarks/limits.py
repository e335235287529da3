"""Files at and past each stated limit, read in a process with capped memory and processor time."""

import io
import resource
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from pathlib import Path

from droneplan.files.folders import write_files
from droneplan.files.scenario_writer import scenario_files
from droneplan.model.limits import MAX_FILE_BYTES, MAX_PLANNED_ORDERS
from droneplan.recipes.pooled import single_flights
from harness import arguments, hardware, print_table

MEMORY_CAP_BYTES, TIME_CAP_S = 2**30, 60
HEADER = b"order,depot,x_km,y_km,weight_kg,note\n"
READ = """
import resource, sys, time
from droneplan import InputError, read_scenario
try:
    said = f"{len(read_scenario(sys.argv[1]).orders):,} orders read"
except InputError as error:
    said = str(error).splitlines()[0]
print(f"{time.process_time():.1f}", resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024, said)
"""


def orders(count: int, note: bytes = b"") -> bytes:
    return HEADER + b"".join(b"%d,A-hub,1,1,1,%s\n" % (number, note) for number in range(count))


def filled(start: bytes, piece: bytes, end: bytes = b"") -> bytes:
    return start + piece * ((MAX_FILE_BYTES - len(start) - len(end)) // len(piece)) + end


def workbook(rows: bytes) -> bytes:
    """A workbook with a header, and then these rows of its sheet's XML."""
    from openpyxl import Workbook

    book, plain, packed = Workbook(), io.BytesIO(), io.BytesIO()
    book.worksheets[0].append(HEADER.decode().strip().split(","))
    book.save(plain)
    with zipfile.ZipFile(plain) as source, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b"</sheetData>", rows + b"</sheetData>"))
    return packed.getvalue()


def wide_workbook(cells: int) -> bytes:
    return workbook(b"<row>" + b"<c/>" * cells + b"</row>")


CASES: dict[str, tuple[str, Callable[[], bytes]]] = {
    "5,000 orders in 20 MB": ("csv", lambda: orders(MAX_PLANNED_ORDERS, b"x" * 3_970)),
    "5,001 orders": ("csv", lambda: orders(MAX_PLANNED_ORDERS + 1)),
    "20 MB and a byte": ("csv", lambda: b" " * (MAX_FILE_BYTES + 1)),
    "20 MB of short rows": ("csv", lambda: filled(HEADER, b"1,2\n")),
    "20 MB of empty rows": ("csv", lambda: filled(b"", b"\n", b";\t|")),
    "20 MB of blank rows": ("csv", lambda: filled(HEADER, b" ,\n")),
    "20 MB in one row": ("csv", lambda: filled(HEADER, b"ab,")),
    "20 MB in one cell": ("csv", lambda: filled(HEADER + b'"', b"x")),
    "20 MB of features": ("geojson", lambda: filled(b'{"features":[', b"{},", b"{}]}")),
    "20 MB of numbers": ("geojson", lambda: filled(b'{"features":[', b"0.1,", b"0]}")),
    "a workbook that unpacks to 200 MB": ("xlsx", lambda: workbook(b" " * 200_000_000)),
    "a workbook of 499,000 empty rows": ("xlsx", lambda: workbook(b"<row><c/></row>" * 499_000)),
    "a workbook with 999,000 cells in a row": ("xlsx", lambda: wide_workbook(999_000)),
    "a workbook with 4 million cells in a row": ("xlsx", lambda: wide_workbook(4_000_000)),
}


def cap() -> None:
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP_BYTES, MEMORY_CAP_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (TIME_CAP_S, TIME_CAP_S))


def measure() -> Iterator[list[str]]:
    others = scenario_files(single_flights(1, 1))
    del others["orders.csv"]
    for name, (suffix, content) in CASES.items():
        with tempfile.TemporaryDirectory() as scratch:
            write_files(Path(scratch), others)
            Path(scratch, f"orders.{suffix}").write_bytes(content())
            ran = subprocess.run(
                [sys.executable, "-c", READ, scratch],
                preexec_fn=cap,
                capture_output=True,
                text=True,
                check=False,
            )
        yield [name, *(ran.stdout.strip().split(" ", 2) if ran.returncode == 0 else ("", "", "BROKE A CAP"))]


if __name__ == "__main__":
    arguments(__doc__).parse_args()
    print(hardware())
    print_table(("orders file", "processor seconds", "peak MB", "result"), measure())
