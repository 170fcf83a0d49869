"""Runs the real binary, which LRLM_BIN names."""

import http.client
import json
import os
import subprocess
import time
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
BINARY = Path(os.environ.get("LRLM_BIN", ROOT / "target/debug/lrlm")).resolve()
# Only a hang takes this long.
PATIENCE = 120
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("LRLM_")}


def run(*command, **options):
    done = subprocess.run(command, env=ENVIRONMENT, text=True, capture_output=True, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def eventually(find):
    deadline = time.monotonic() + PATIENCE
    while not (found := find()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


class Server:
    def __init__(self, log, *flags, listen="127.0.0.1:0"):
        self._log = log
        command = [BINARY, "serve", "--listen", listen, "--metrics-listen", "127.0.0.1:0"]
        command += ["--log-format", "json", "--drain-notice", "0", *flags]
        with log.open("w") as file:
            self.process = subprocess.Popen(command, env=ENVIRONMENT, stderr=file)
        try:
            self.address = self._logged("listening")["address"]
            self._logged("serving")
        except BaseException:
            self.kill()
            raise

    def _logged(self, message):
        def find():
            assert self.process.poll() is None, self._log.read_text()
            lines = self._log.read_text().split("\n")[:-1]
            entries = (json.loads(line) for line in lines if line.startswith("{"))
            return next((entry for entry in entries if message in entry["message"]), None)

        return eventually(find)

    def metric(self, name):
        connection = http.client.HTTPConnection(self._logged("metrics endpoint")["address"])
        connection.request("GET", "/metrics")
        lines = connection.getresponse().read().decode().splitlines()
        connection.close()
        return sum(float(line.split()[-1]) for line in lines if line.startswith(name + " "))

    def kill(self):
        self.process.kill()
        self.process.wait()
