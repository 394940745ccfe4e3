"""The commands of the manual's recipes, with stand-ins for boards and an end to what has none.

The first argument says which command this is to be.
"""

import os
import re
import shutil
import signal
import subprocess
import sys
import tomllib
from pathlib import Path
from unittest import mock

ROOT = Path(__file__).parents[2]
BOARD = "/dev/ttyUSB0"
BRIEFLY = {"run": ["--duration", "4"], "demo": ["--duration", "4", "--speed", "50"]}
# They take minutes, or need the databases, and have tests of their own.
ONLY_PARSED = "evaluate", "train", "bench", "firmware"


def parse(arguments):
    import typer

    from beatline.cli.app import main

    with mock.patch.object(typer.Typer, "__call__", autospec=True) as call:
        main()
    command = typer.main.get_command(call.call_args.args[0]).commands[arguments[0]]
    command.make_context(arguments[0], arguments[1:])


def serve(arguments):
    """Until it has said that it is up."""
    command = [sys.executable, "-m", "beatline", *arguments]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as server:
        is_up = any(re.search("port is opened|http://", line) for line in server.stderr)
        server.send_signal(signal.SIGINT)
        sys.exit(server.wait() or not is_up)


def board(protocol=None):
    """The name of a port on which one is replayed, until this process ends."""
    import atexit

    options = ["--protocol", protocol, "--wait"] if protocol else []
    command = [sys.executable, "-m", "beatline", "replay", "mitdb/208", *options]
    replay = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
    atexit.register(replay.kill)
    return replay.stdout.readline().strip()


def beatline(*arguments):
    name, arguments = arguments[0], list(arguments)
    if name in ONLY_PARSED:
        return parse(arguments)
    if name == "gateway" or (name == "replay" and "--link" not in arguments):
        return serve(arguments)
    if BOARD in arguments:
        named = "--protocol" in arguments and arguments[arguments.index("--protocol") + 1]
        arguments[arguments.index(BOARD)] = board(named)
    if any(argument.startswith("polar://") for argument in arguments):
        import strap

        strap.install(setattr, strap.Strap())
    from beatline.cli.app import main

    own = [] if "--duration" in arguments else BRIEFLY.get(name, [])
    sys.argv[1:] = arguments + own + ["--web-port", "0"] * ("--web" in arguments)
    return main()


def dask(*arguments):
    os.execv(sys.executable, [sys.executable, "-m", "dask", *arguments])


def make(*arguments):
    real = shutil.which("make", path=os.defpath)
    subprocess.run([real, "-n", *arguments], cwd=ROOT, check=True, stdout=subprocess.DEVNULL)


def pip(verb, requirement):
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    assert verb == "install"
    assert set(re.fullmatch(r"(?:\.|beatline)\[(.*)\]", requirement)[1].split(",")) <= set(extras)


def sudo(program, verb, *packages):
    assert (program, verb) == ("apt", "install")
    assert set(packages) <= set(re.findall(r"[\w+-]+", (ROOT / ".ci" / "run").read_text()))


if __name__ == "__main__":
    commands = {"beatline": beatline, "dask": dask, "make": make, "pip": pip, "sudo": sudo}
    commands[sys.argv[1]](*sys.argv[2:])
