"""Start a broker, and other programs that end with a benchmark."""

import os
import shutil
import socket
import subprocess
import tempfile
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import psutil

from beatline.errors import BeatlineError

_BROKER = """listener {port} 127.0.0.1
allow_anonymous true
max_inflight_messages 1000
max_queued_messages 100000
set_tcp_nodelay {no_delay}
log_dest none
"""
_PATIENCE = 10  # seconds


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def start(stack: ExitStack, *command: str | os.PathLike[str]) -> Any:
    process = stack.enter_context(psutil.Popen(command, stderr=subprocess.DEVNULL))
    stack.callback(process.kill)
    return process


def start_broker(stack: ExitStack, no_delay: bool = True) -> tuple[int, Any]:
    """Give its port and its process."""
    if not (broker := shutil.which("mosquitto") or shutil.which("/usr/sbin/mosquitto")):
        raise BeatlineError("this benchmark needs mosquitto")
    config = Path(stack.enter_context(tempfile.TemporaryDirectory()), "broker.conf")
    config.write_text(_BROKER.format(port=(port := free_port()), no_delay=str(no_delay).lower()))
    process = start(stack, broker, "-c", config)
    for _ in range(10 * _PATIENCE):
        with suppress(OSError), socket.create_connection(("127.0.0.1", port)):
            return port, process
        time.sleep(0.1)
    raise BeatlineError("mosquitto did not start")
