"""python -m tests.support.carla_server --port 2000 [Town04.xodr ...]"""

import argparse
import contextlib
import time
from pathlib import Path

from .server import Server
from .simulation import Simulation

parser = argparse.ArgumentParser(description="A stand-in for a CARLA server, on 127.0.0.1.")
parser.add_argument("towns", nargs="*", type=Path, metavar="TOWN.xodr", help="OpenDRIVE files to offer as maps")
parser.add_argument("--port", type=int, default=0, help="the RPC port; by default, a free one")
parser.add_argument("--version", default="0.9.16", help="the version to claim")
arguments = parser.parse_args()

try:
    simulation = Simulation({path.stem: path.read_text() for path in arguments.towns}, arguments.version)
    server = Server(simulation, arguments.port)
except OSError as error:
    parser.error(str(error))

with server, contextlib.suppress(KeyboardInterrupt):
    print(f"listening on 127.0.0.1, ports {server.port} and {server.port + 1}", flush=True)
    shown = None
    while True:
        status = f"{len(simulation.vehicles)} vehicles, {'synchronous' if simulation.synchronous else 'asynchronous'}"
        if status != shown:
            print(shown := status, flush=True)
        time.sleep(0.2)
