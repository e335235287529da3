"""The pool, fleet, round and account commands."""

import csv
import gc
import io
import multiprocessing
import re
import runpy
import shlex
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pytest

from droneplan.files.folders import write_files
from droneplan.files.scenario_writer import scenario_files
from dronepool import ChainError, Operator, Pool
from dronepool.rounds.sandbox import Sandbox
from support.brute_force import brute_force
from support.commands import dronepool
from support.pools import ADMIN, CITY, DEPOSIT, STRANGER, City, signer

ROOT = Path(__file__).parents[3]
PRELOADED = [
    "dronepool.cli.app",
    "dronepool.rounds.pool",
    "dronepool.chain.embedded.node",
    "droneplan.game",
    "droneplan.planners.drpbfs",
    "eth_account",
    "eth_keyfile",
]


def write_keys_and_city(folder):
    write_files(folder / "city", scenario_files(CITY))
    for name, key in {"admin": ADMIN, "stranger": STRANGER, **{name: signer(name) for name in "ABC"}}.items():
        key.save(folder / f"{name}.json", "secret")


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    """The fleets are registered, and deal 1 of round 1 is binding."""
    folder = tmp_path_factory.mktemp("lasting")
    write_keys_and_city(folder)
    with Pool.create(folder / "pool", ADMIN) as pool:
        city = City(Sandbox(CITY, pool=pool))
        for operator in city.operators.values():
            operator.deposit(DEPOSIT)
        city.bind(shift=250_000)
    return folder


@pytest.mark.slow
def test_three_operators_run_three_rounds_in_separate_processes(tmp_path, monkeypatch):
    write_keys_and_city(tmp_path)
    monkeypatch.setenv("DRONEPOOL_PASSWORD", "secret")
    # Every command gets a new process. They are forked from one that has only loaded the libraries.
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(PRELOADED)
    processes = ProcessPoolExecutor(3, context, initializer=gc.freeze, max_tasks_per_child=1)

    def by(names, *command):
        """Several operators run the command at the same time."""
        shared = ("--json",) if "init" in command else ("--json", "--pool", tmp_path / "pool")
        running = [
            processes.submit(dronepool, *command, *shared, "--keystore", tmp_path / f"{name}.json")
            for name in names.split()
        ]
        results = [future.result() for future in running]
        assert [ran.status for ran in results] == [0] * len(results), [ran.err for ran in results]
        return results[0].json

    with processes:
        by("admin", "pool", "init", tmp_path / "pool")
        for name in "ABC":
            by("admin", "pool", "admit", name, signer(name).address)
        by("A B C", "fleet", "register", tmp_path / "city")
        by("A B C", "account", "deposit", "50")
        deals = []
        for number, (opener, sharing) in enumerate(zip("ABC", ("full", "full", "none"), strict=True), 1):
            assert by(opener, "round", "open", tmp_path / "city")["round"] == number
            by("A B C", "round", "join", number, tmp_path / "city", "--sharing", sharing)
            by(opener, "round", "close", number)
            by(opener, "round", "propose", number)
            for step in ("approve", "report", "confirm"):
                by("A B C", "round", step, number)
            deals += by(opener, "round", "settle", number)["deals"]
        pool, fleet = by("A", "pool", "show"), by("A", "fleet", "show")

    alone = sum(brute_force(CITY.coalition(name)).cost for name in "ABC")
    assert [round(deal["cost"] * 10**6) for deal in deals] == [brute_force(CITY).cost] * 2 + [alone]
    assert sum(drone["cycles"] for drone in fleet["drones"]) == sum(deal["flights"] for deal in deals)
    assert (pool["rounds"], pool["unfinished_rounds"]) == (3, [])
    for index, member in enumerate(pool["members"]):
        gain = sum(deal["operators"][index]["net"] for deal in deals)
        assert (member["balance"], member["locked"]) == (pytest.approx(50 + gain), 0)


def test_the_commands_of_the_first_round_page_run_as_written(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "first-round.md").read_text(), re.DOTALL)

    def run(line):
        program, *arguments = shlex.split(re.sub(r"\$\((.*?)\)", lambda inner: run(inner[1]).strip(), line))
        if program == "export":
            return monkeypatch.setenv(*arguments[0].split("="))
        assert program == "dronepool"
        if arguments[:2] in (["round", "verify"], ["round", "approve"]):
            # On a busy machine, a member's short search may beat the proposer's.
            arguments += ["--tolerance", "50"]
        ran = dronepool(*arguments)
        assert ran.status == 0, f"{line}\n{ran.err}"
        return ran.out

    for line in "".join(blocks).splitlines():
        command, _, target = line.partition(" > ")
        printed = run(command)
        if target:
            Path(target).write_text(printed)
    assert dronepool("round", "show", 1, "--json").json["phase"] == "settled"
    assert (tmp_path / "round-1" / "report.html").exists()
    sent, expected = (
        sorted(
            row
            for path in tmp_path.glob(f"round-1/lists/*/{name}.csv")
            for row in path.read_text().splitlines()[1:]
        )
        for name in ("send", "expect")
    )
    assert sent == expected
    assert sorted(path.name for path in (tmp_path / "round-1" / "lists").iterdir()) == [
        "Heron",
        "Kestrel",
        "Swift",
    ]


def test_a_breakdown_and_a_dispute_reach_the_statement_and_the_fleet(by):
    Path("outcomes.csv").write_text("drone,outcome,airborne_min,missed\nA-d1,broken down,15,A-1\n")
    assert by("A", "round report 1 outcomes.csv --json").json["missed"] == ["A/A-1"]
    assert [step["who"] for step in by(None, "round show 1 --json").json["next"]] == [["B", "C"]]
    by("B", "round report 1")
    by("B", "round dispute 1 B-1")
    assert re.search(r"B/B-1 +disputed", by(None, "round show 1").out)
    assert "cannot be settled until every member confirms" in by("B", "round settle 1", 1).err
    by("admin", "round rule 1 B-1 --uphold")
    by("admin", "pool advance 5d")
    assert "Deal 1 is settled." in by("stranger", "round settle 1").out

    deposit, settlement = csv.DictReader(io.StringIO(by("A", "account statement").out))
    assert (deposit["kind"], deposit["amount"], deposit["deal"]) == ("deposit", "100", "")
    assert [settlement[key] for key in ("round", "miss_fees", "amount", "balance")] == [
        "1",
        "-5",
        "-5.25",
        "94.75",
    ]
    drone = by(None, "fleet show A --json").json["drones"][0]
    # At half its endurance, the paper's curve gives a battery 6,199.2 cycles.
    assert [drone[key] for key in ("service", "cycles", "usual_depth_pct", "flights_left")] == [
        "broken_down",
        1,
        50,
        6198,
    ]
    assert by("A", "fleet restore A-d1 --json").json["service"] == "in_service"
    assert by("A", "fleet replace-battery A-d1 --json").json["cycles"] == 0
    events = by("A", "fleet history A-d1 --json").json["events"]
    assert [event["event"] for event in events] == ["installed", "broken_down", "installed"]
    assert by("B", "fleet recall B-d1 --json").json["depot"] == "B-hub"
    assert by("A", "account withdraw all --json").json["wallet"] == 94.75


@pytest.mark.parametrize(
    ("method", "command", "key", "values"),
    [
        ("deposit", "account deposit 2", "balance", [102, 104]),
        ("withdraw", "account withdraw 2", "balance", [98, 96]),
        ("open_round", "round open", "round", [2, 3]),
    ],
)
def test_a_command_run_again_after_a_lost_receipt_doubles_nothing(
    by, monkeypatch, method, command, key, values
):
    real = getattr(Operator, method)

    def lose_the_receipt(*arguments, **keywords):
        real(*arguments, **keywords)
        raise ChainError("The node dropped the connection.")

    with monkeypatch.context() as patch:
        patch.setattr(
            next(kind for kind in Operator.__mro__ if method in vars(kind)), method, lose_the_receipt
        )
        by("A", command, 1)
    assert [by("A", f"{command} --json").json[key] for _ in values] == values


def test_one_of_several_proposals_is_signed_only_by_its_number(by):
    by("A", "round open city --guest A --guest C")
    for name in "AC":
        by(name, "round join 2 --no-orders")
    by("A", "round close 2")
    by("A", "round propose 2")
    by("A", "round propose 2 --without C")
    assert "Deals 2, 3 are on offer to A" in by("A", "round approve 2", 2).err
    assert "belongs to round 1" in by("A", "round verify 2 --deal 1", 2).err
    by("C", "round decline 2")
    assert by("A", "round approve 2 --json").json["stage"] == "binding"
    assert "Deal 2 was declined by C." in by(None, "round show 2").out


def test_a_refusal_or_bad_input_is_one_sentence_with_its_exit_status(by):
    for name, command, status, words in (
        ("A", f"pool admit Z {STRANGER.address}", 1, "Only the pool's admin"),
        ("admin", "pool admit Z 0x12", 2, "is not an address"),
        ("admin", "pool suspend Z", 2, "no member Z"),
        ("A", "pool advance 1d", 1, "Only the admin moves time"),
        ("stranger", "fleet register city", 1, "is not a member"),
        ("A", "fleet retire ghost", 2, "A has no drone ghost"),
        ("A", "account withdraw 100", 1, "needs 100.000000 free"),
        ("A", "account deposit 1e3", 2, "is not an amount"),
        ("A", "round open --join-within soon", 2, "is not a length of time"),
        ("A", "round open --rule-within 29d", 2, "the limit is 30"),
        ("A", "round join 1 missing.csv", 2, "no file or folder missing.csv"),
        ("A", "round dispute 1 B-1", 2, "B-1 is not an order of A"),
        ("admin", "round cancel 1", 1, "has a binding deal"),
        (None, "round show 99999999999", 2, "no round 99999999999"),
        (None, "round close 1", 2, "No key to sign with"),
        (None, "pool show --pool city", 2, "There is no pool in city"),
    ):
        ran = by(name, command, status)
        assert (words in ran.err, ran.out, ran.err.count("\n")) == (True, "", 1), ran.err


def run_script(monkeypatch, name, *arguments):
    monkeypatch.setattr(sys, "argv", [name, *arguments])
    return runpy.run_path(str(ROOT / "scripts" / name))["main"]()


def test_the_scripts_register_a_fleet_and_run_a_round(by, monkeypatch, capsys):
    assert run_script(monkeypatch, "run_round.py", "city", "--pool", "new") == 0
    assert "Round 1 is settled." in capsys.readouterr().out

    with Path("city/drones.csv").open("r+") as table:
        table.write(next(line for line in table.readlines() if "C-d1" in line).replace("C-d1", "C-d2"))
    monkeypatch.setenv("DRONEPOOL_KEYSTORE", "C.json")
    assert run_script(monkeypatch, "register_fleet.py", "new", "city", "--collateral", "30") == 0
    assert "C: wrote 0 depots and 1 drones." in capsys.readouterr().out
    assert by(None, "account show C --pool new --json").json["free"] == 30


def test_approve_warns_before_it_signs_and_under_strict_signs_nothing(by):
    Path("hostile.toml").write_text("miss_fee = 1\ncarrier_fee = 900\n")
    by("A", "round open hostile.toml")
    by("B", "round join 2 --no-orders")
    by("A", "round close 2")
    by("B", "round propose 2")
    assert "carrier_fee is 900" in by("B", "round approve 2 --strict", status=2).err
    assert not by("", "round show 2 --json").json["deals"][0]["operators"][0]["approved"]
    assert "carrier_fee is 900" in by("B", "round approve 2 --json").err
