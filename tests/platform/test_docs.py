"""The manual's commands and snippets run, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from dronepool.cli.app import app
from support.commands import dronepool

ROOT = Path(__file__).parents[2]
COMMANDS = typer.main.get_command(app)
PAGES = sorted([ROOT / "README.md", *(ROOT / "docs").rglob("*.md")])
# tests/platform/cli/test_lasting_pool.py runs the pool's commands, and tests/platform/web the service's.
NEEDS_A_POOL_OR_OUTSIDE_DATA = re.compile(
    r"dronepool (pool|fleet|round|account|serve|desk|sign-in)\b"
    r"|--scheduler|-from |\.(txt|tsp)\b|\b[A-Z]{3,}\b"
)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def commands(page):
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [line for line in lines if line.startswith("dronepool ")]


def pages(having):
    return pytest.mark.parametrize(
        "page", list(filter(having, PAGES)), ids=lambda page: str(page.relative_to(ROOT))
    )


def flags_of(words):
    command = COMMANDS
    for word in words:
        if not hasattr(command, "commands") or word.startswith("-"):
            break
        command = command.commands[word]
    return {"--help", *(flag for option in command.params for flag in (*option.opts, *option.secondary_opts))}


@pages(having=commands)
def test_a_pages_commands_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for line in commands(page):
        command, _, target = re.sub(r"\$\(.*?\)", "X", line).partition(" > ")
        words = shlex.split(command.partition(" | ")[0], comments=True)[1:]
        assert {word for word in words if word.startswith("--")} <= flags_of(words), line
        if not NEEDS_A_POOL_OR_OUTSIDE_DATA.search(command):
            ran = dronepool(*words, *(["--time-limit", "0.3"] if "--time-limit" in flags_of(words) else []))
            assert ran.status == 0, f"{line}\n{ran.out}{ran.err}"
            if target:
                Path(target.split()[0]).write_text(ran.out)


def test_the_api_pages_snippets_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    dronepool("example", "city")
    for snippet in blocks(ROOT / "docs" / "api.md", "python"):
        exec(snippet, {})
    assert [line.split()[0] for line in capsys.readouterr().out.splitlines()[1:]] == [
        "Heron",
        "Kestrel",
        "Swift",
    ]


@pytest.mark.parametrize("package", ["droneplan", "dronepool", "dronepool.testing"])
def test_every_public_name_loads_and_is_in_the_manual(package):
    module, manual = __import__(package, fromlist=["__all__"]), "".join(page.read_text() for page in PAGES)
    assert all(getattr(module, name) for name in module.__all__)
    assert [name for name in module.__all__ if not re.search(rf"\b{name}\b", manual)] == []


def test_every_link_leads_to_a_file_and_a_heading():
    broken = []
    for page in PAGES:
        for target, heading in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            titles = (
                re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE) if heading and path.exists() else []
            )
            anchors = ["", *(re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles)]
            if not path.exists() or heading not in anchors:
                broken.append(f"{page.name}: {target}#{heading}")
    assert broken == []
