"""Whatever is done to a file, it is read or refused by name, and nothing crashes."""

import json
import random
import re

import pytest

from droneplan import read_scenario
from support.fuzzing import SAMPLES, damage, refusals, write_samples


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_is_read_or_refused_by_name(name, tmp_path):
    write_samples(tmp_path)
    if name != "airspace.json":
        (tmp_path / "airspace.json").unlink()
    assert refusals(tmp_path, name) == []
    draw = random.Random(name)
    for _ in range(12):
        (tmp_path / name).write_text(text := damage(SAMPLES[name], draw), encoding="utf-8")
        assert all(re.search(r"\w\.(csv|json|toml)\b", line) for line in refusals(tmp_path, name)[:1]), text


@pytest.mark.filterwarnings("ignore::droneplan.InputWarning")
def test_a_circle_too_small_to_draw_still_blocks(tmp_path):
    write_samples(tmp_path)
    circle = {"type": "Circle", "center": [5.118, 52.11], "radius": 1e-300}
    (tmp_path / "airspace.json").write_text(json.dumps({"identifier": "dot", "geometry": circle}))
    assert list(read_scenario(tmp_path).airspace.blocking_ids) == ["dot"]
