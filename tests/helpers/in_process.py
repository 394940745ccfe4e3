"""A command that ends by itself, without the second that a new Python takes to start."""

import io
from contextlib import redirect_stderr, redirect_stdout
from subprocess import CompletedProcess
from unittest.mock import patch

import pytest

from beatline.cli.app import main


def in_process(*arguments):
    """Gives what `support.beatline` gives."""
    command, output, errors = ["beatline", *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        patch("sys.argv", command),
        redirect_stdout(output),
        redirect_stderr(errors),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    return CompletedProcess(command, ended.value.code, output.getvalue(), errors.getvalue())
