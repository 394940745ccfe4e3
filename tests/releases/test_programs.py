"""A program that was written against a release still works."""

import json
import re
import shutil
import subprocess

import pytest
import trustme

import interface
from beatline_sim.firmware.targets import WHOLE
from gateway_parts import bed, blocks, until
from libraries import built, need_tools, one_worker
from releases import each_release, recording
from support import beatline

METRICS = (
    "patients", "alarms", "events_total", "blocks_total", "delivered_total", "waiting", "refused",
    "output_up", "samples_total", "dropped_total", "held", "store_bytes", "turn_seconds",
)  # fmt: skip
MESSAGES = {
    "peak": set(),
    "beat": {"label", "rr", "heart_rate", "qrs_width"},
    "episode": {"name", "state", "priority"},
    "quality": {"state"},
    "hrv": {"mean_nn", "sdnn", "rmssd", "sdsd", "pnn10", "pnn50", "pnn100", "sd1_sd2", "abnormal"},
}


@each_release
def test_every_name_argument_and_flag_is_still_there(release):
    promised = set((release / "interface.txt").read_text().splitlines())
    assert {"Detector(units) at 1", "beatline run --fs VALUE"} <= promised
    assert promised - set(interface.facts()) == set()


@each_release
def test_every_key_of_a_configuration_is_still_taken(release, tmp_path, monkeypatch):
    shutil.copytree(release, tmp_path, dirs_exist_ok=True)
    recording(release, tmp_path)
    authority = trustme.CA()
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    own = authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem
    own.write_to_path(tmp_path / "own.pem")
    monkeypatch.setenv("SECRET", "a-token-of-enough-length")
    result = beatline("gateway", tmp_path / "ward.toml", "--check")
    assert result.returncode == 0, result.stderr


def test_routes_metrics_and_messages_keep_their_names(broker, gateway, script):
    received, device = broker.events(), broker.client()
    running = gateway(f'mqtt.url = "{broker.url}"\n{bed("a")}').wait_until_healthy()
    for message in blocks(script[:12_000]):
        device.publish("beatline/a/samples", message, qos=1)
    until(lambda: {event["type"] for event in received} >= set(MESSAGES))
    for event in list(received):
        shared = {"id", "patient", "timestamp", "time", "reported"}
        assert set(event) >= shared | MESSAGES.get(event["type"], set())
    assert set(json.loads(running.ask("health")[1])) >= {"status", "problems", "patients"}
    metrics = re.findall(r"^# TYPE beatline_(\w+)", running.ask("metrics")[1], re.M)
    assert set(metrics) >= set(METRICS)
    assert running.ask("api/refused") == (200, "[]")
    assert json.loads(running.ask("api/refused/retry", b"")[1])["retried"] == 0


def program_that_uses(header):
    """C that compiles and links only if all that the header declared means what it did."""
    header = re.sub(r"/\*.*?\*/", "", header, flags=re.S)
    constants = re.findall(r"(BEATLINE_\w+) = (-?\d+)", header)
    constants += re.findall(r"#define (BEATLINE_\w+) (\(?[\dI].*)", header)
    lines = [f'_Static_assert({name} == {value}, "");' for name, value in constants]
    for body, name in re.findall(r"typedef struct \{(.*?)\} (beatline_\w+);", header, re.S):
        if name == "beatline_detector":  # a program knows only its size
            continue
        lines.append(f"typedef struct {{{body}}} old_{name};")
        lines += [
            f'_Static_assert(offsetof({name}, {field}) == offsetof(old_{name}, {field}), "");'
            for field in re.findall(r"(\w+);", body)
        ]
    functions = re.findall(
        r"^(?:static inline )?(\w+) (beatline_\w+)(\(.*?\))", header, re.M | re.S
    )
    lines += [f"{gives} (*old_{name}){takes} = {name};" for gives, name, takes in functions]
    tables = re.findall(r"#define (BEATLINE_\w+_NAMES)", header)
    lines += [f"const char *old_{name}[] = {name};" for name in tables]
    assert (len(constants), len(functions), len(tables)) >= (30, 5, 4)
    start = "static beatline_detector d; beatline_settings s = BEATLINE_DEFAULT_SETTINGS;"
    lines.append(f"int main(void) {{ {start} return beatline_init(&d, &s); }}")
    return "\n".join(['#include "beatline.h"', *lines])


@pytest.mark.slow
@one_worker(WHOLE)
@each_release
@pytest.mark.parametrize(("target", "is_intact"), [("host", True), ("c", True), ("host", False)])
def test_a_c_program_still_compiles_and_links(release, tmp_path, target, is_intact):
    need_tools("host")
    for name, content in built(WHOLE, target).items():
        broken = content.replace(b"BEATLINE_BEAT = 2", b"BEATLINE_BEAT = 9")
        (tmp_path / name).write_bytes(content if is_intact else broken)
    (tmp_path / "old.c").write_text(program_that_uses((release / "beatline.h").read_text()))
    command = "gcc -Wall -Werror old.c *beatline.[ac] && ./a.out"
    done = subprocess.run(command, shell=True, cwd=tmp_path, capture_output=True, text=True)
    assert (done.returncode == 0) == is_intact, done.stderr
