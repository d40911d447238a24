"""Running the `slas` program as a user does."""

import json
import subprocess
import sys

SHORT_ROAD = """\
name = "Short road"
duration = 20.0
[road]
lanes = 2
length = 40.0
speed_limit = 15.0
[ego]
lane = 1
s = 0.0
speed = 10.0
[[vehicle]]
lane = 0
s = 30.0
speed = 8.0
"""


def slas(*arguments, cwd):
    done = subprocess.run([sys.executable, "-m", "slas", *map(str, arguments)], cwd=cwd, capture_output=True, text=True)
    assert "Traceback" not in done.stderr
    return done


def summary_in(folder):
    return json.loads((folder / "summary.json").read_text())
