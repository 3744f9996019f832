"""Installing oref0, and the command that runs it."""

import os
import shutil
import subprocess
from pathlib import Path

from base.errors import GlycoloopError, InputError

VERSION = "0.7.1"
INSTALL_COMMAND = "glycoloop install oref0"


def home() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return Path(os.environ.get("GLYCOLOOP_OREF0") or cache / "glycoloop" / f"oref0-{VERSION}")


def _program(name: str) -> str:
    if found := shutil.which(name):
        return found
    raise InputError(
        f"oref0 needs Node.js, and `{name}` is not on the PATH: install Node.js with npm "
        f"(nodejs.org), then run `{INSTALL_COMMAND}`"
    )


def install() -> Path:
    options = ["--prefix", str(home()), "--ignore-scripts", "--no-audit", "--no-fund"]
    command = [_program("npm"), "install", *options, f"oref0@{VERSION}"]
    home().mkdir(parents=True, exist_ok=True)
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        raise GlycoloopError(f"npm could not install oref0: {done.stderr.strip()[-500:]}")
    return home()


def node_command() -> list[str]:
    """Raises an error that says what to do if Node or oref0 is missing."""
    node, package = _program("node"), home() / "node_modules" / "oref0"
    if not package.is_dir():
        raise InputError(f"oref0 is not installed in {home()}: run `{INSTALL_COMMAND}`")
    return [node, str(Path(__file__).with_name("bridge.js")), str(package.resolve())]
