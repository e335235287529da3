import re
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "run_month.py"


@pytest.mark.slow
def test_a_service_and_three_desks_get_through_three_bad_days():
    command = [sys.executable, SCRIPT, "--days", "3"]
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert "Rounds: 3, of which sealed: 1." in ran.stdout
    for event in ("breakdown", "dispute", "kill", "miss fee", "receipt", "replan", "silent member", "storm"):
        assert re.search(f"Played:.* {event} [1-9]", ran.stdout)
