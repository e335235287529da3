import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).parents[2] / "scripts" / "run_month.py"


@pytest.mark.slow
def test_a_service_and_three_desks_get_through_three_bad_days():
    ran = subprocess.run([sys.executable, SCRIPT, "--days", "3"], capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stderr
    assert "Rounds: 3, of which sealed: 1." in ran.stdout
    for trouble in ("breakdown 1", "cancelled order 1", "kill", "late order 1", "silent member 1", "storm 1"):
        assert trouble in ran.stdout
