"""The programs in tests/peers, which stand for a PLC and an edge node."""

import json
import os
import shutil
import subprocess
from pathlib import Path

from tests.support.servers import NotInstalledError, find_program

PEERS = Path(__file__).parents[1] / "peers"


def _node_modules():
    """A git worktree uses those of the checkout that it was made from, if it has none."""
    folders = [PEERS]
    if shutil.which("git"):
        found = subprocess.run(
            ["git", "rev-parse", "--git-common-dir"], cwd=PEERS, capture_output=True, text=True
        )
        folders.append((PEERS / found.stdout.strip()).resolve().parent / "tests/peers")
    for folder in folders:
        if (folder / "node_modules/node-opcua").exists():
            return folder / "node_modules"
    raise NotInstalledError("the peers are not installed; run `npm ci` in tests/peers")


class Peer:
    """Leaving the block kills it, as a power cut would."""

    def __init__(self, script, *arguments):
        command = [find_program("node"), PEERS / script, *map(str, arguments)]
        environment = os.environ | {"NODE_PATH": str(_node_modules())}
        self.process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, env=environment
        )

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    def kill(self):
        with self.process:
            self.process.kill()

    def do(self, command, **arguments):
        print(json.dumps({"do": command} | arguments), file=self.process.stdin, flush=True)
        for line in self.process.stdout:
            if line.startswith("done "):
                return json.loads(line.removeprefix("done "))
        raise AssertionError(f"the peer ended during {command}")
