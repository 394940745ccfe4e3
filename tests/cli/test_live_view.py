import io
import os
import pty
from contextlib import suppress

import numpy as np
import pytest
from rich.console import Console

from beatline import LEAD_OFF, Detector
from beatline.cli.live_view.trace import draw
from beatline.cli.live_view.view import LiveView
from beatline.sources.source import Source
from beatline_sim.scenario import perform
from support import PATIENCE, started


def screen(signal, name="bed"):
    console = Console(file=io.StringIO(), width=84, height=24)
    view = LiveView(Source(name, 200, "mV", None), console)
    view.show(signal, Detector(200).push(signal))
    view.close()
    return console.file.getvalue()


def test_a_pvc_is_marked_under_its_trough(patient):
    lines = screen(patient.signal[:2400]).splitlines()
    trace_bottom, labels, totals = lines[-4:-1]
    deepest = [column for column, cell in enumerate(trace_bottom) if "\u2800" < cell <= "\u28ff"]
    assert min(deepest) <= labels.index("V") <= max(deepest) <= min(deepest) + 2
    assert "V PVC 2" in totals
    assert " bpm   RR " in lines[1]


def test_no_heart_rate_is_shown_while_the_lead_is_off(patient):
    assert "--- bpm   lead off" in screen(np.append(patient.signal, [LEAD_OFF] * 50))
    assert "--- bpm   samples missing" in screen(np.append(patient.signal, [np.nan] * 50))


@pytest.mark.parametrize(
    ("seconds", "line"),
    [
        (15, ""),
        (125, "VF"),
        (144, "ASYSTOLE"),
        (154, "LEAD OFF: not monitored   asystole interrupted: may be going on"),
    ],
)
def test_open_alarms_have_a_line_of_their_own(seconds, line):
    assert screen(perform().signal[: seconds * 200]).splitlines()[2].strip("│ ") == line


def test_a_name_stays_text(patient):
    assert r"[red]\x1b[2J" in screen(patient.signal, "[red]\x1b[2J")


def test_the_trace_keeps_a_single_sample():
    signal = np.zeros(1000)
    signal[505] = 1
    top, _ = draw(signal, 10, 2)
    assert [column for column, cell in enumerate(top) if cell != "\u2800"] == [5]


def test_a_terminal_gets_the_view_and_its_cursor_back(record):
    master, slave = pty.openpty()
    with started("run", record, stdout=slave, env=os.environ | {"TERM": "xterm"}) as process:
        os.close(slave)
        output = b""
        with suppress(OSError):  # the terminal closes with the command
            while chunk := os.read(master, 4096):
                output += chunk
        assert process.wait(PATIENCE) == 0
    os.close(master)
    assert b"PVC 5" in output
    assert b'"type"' not in output
    assert output.rindex(b"\x1b[?25h") > output.rindex(b"\x1b[?25l")
