import json

import pytest
from reports import HOSTILE
from same_process import slas_here

OVERTAKING = f"""\
name = {json.dumps(HOSTILE)}
duration = 9.0
[road]
lanes = 2
length = 400.0
speed_limit = 15.0
[[road.bend]]
start = 20.0
end = 200.0
radius = 400.0
direction = "left"
[[road.closure]]
lane = 1
start = 900.0
end = 1000.0
[ego]
lane = 1
s = 0.0
speed = 10.0
[[vehicle]]
lane = 1
s = 50.0
speed = 5.0
[[vehicle]]
lane = 0
s = -8.0
speed = 15.0
"""


@pytest.fixture(scope="session")
def overtaking(tmp_path_factory):
    """The folder of a real run in which the ego lets one car by, and then pulls out round another."""
    home = tmp_path_factory.mktemp("overtaking")
    (home / "road.toml").write_text(OVERTAKING)
    done = slas_here("run", "road.toml", "--in-process", "--out", "run", cwd=home)
    assert (done.returncode, "warning" in done.stderr) == (0, False), done.stderr
    assert "run/report.html" in done.stdout
    return home / "run"
