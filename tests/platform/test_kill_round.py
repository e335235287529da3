import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "kill_round.py"


@pytest.mark.slow
def test_a_round_survives_a_few_kills():
    command = [sys.executable, SCRIPT, "--kills", "4", "--recipe", "A2-3"]
    ran = subprocess.run(command, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stderr
    assert "Kills: 4." in ran.stdout
