import time
from types import SimpleNamespace

import pytest

from droneplan.search import compiled


@pytest.fixture(autouse=True)
def limits_in_processor_time(monkeypatch):
    """A search then does as much within its time limit on a busy machine as on an idle one."""
    monkeypatch.setattr(compiled, "time", SimpleNamespace(monotonic=time.process_time))
