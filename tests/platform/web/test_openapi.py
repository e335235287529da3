"""Schemathesis, against the service's own OpenAPI document."""

import os
import re
import subprocess
import sys

import pytest

from dronepool.web.access.rates import RateLimit
from dronepool.web.jobs.queue import Job
from support.service import WITH_TOKEN

EXAMPLES = os.environ.get("FUZZ_EXAMPLES", "8")
PHASES = os.environ.get("FUZZ_PHASES", "examples,fuzzing")
CHECKS = "not_a_server_error,status_code_conformance,content_type_conformance,response_schema_conformance"


@pytest.mark.slow
def test_no_request_gets_a_server_error_or_an_undocumented_answer(served, monkeypatch, tmp_path):
    # Each request for a job is still read, checked and made into a task. Only the planning is left out.
    monkeypatch.setattr(served.service.jobs, "submit", lambda request, owner, _: Job(request, owner))
    monkeypatch.setattr(served.service, "sign_ins", RateLimit("attempts", 10**6))
    options = {
        "--header": f"Authorization: {WITH_TOKEN['Authorization']}",
        "--checks": CHECKS,
        "--phases": PHASES,
        "--max-examples": EXAMPLES,
        "--seed": "1",
        "--generation-database": "none",
        "--suppress-health-check": "all",
    }
    command = [sys.executable, "-c", "from schemathesis.cli import schemathesis; schemathesis()", "run"]
    command += [f"{served.url}/openapi.json", *(f"{name}={value}" for name, value in options.items())]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    print(ran.stdout, ran.stderr)
    assert ran.returncode == 0
    operations = sum(map(len, served.get("/openapi.json")["paths"].values()))
    assert re.search(rf"Tested: {operations}\b", ran.stdout)
