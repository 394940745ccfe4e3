"""Servers and scripted signals, for the tests of the gateway and of its page."""

from contextlib import closing

import pytest

from beatline_sim.scenario import perform
from gateway_parts import TOKEN, Broker, FhirServer, Gateway, Hl7Server
from support import as_lines


@pytest.fixture
def broker(tmp_path):
    with closing(Broker(tmp_path)) as started:
        yield started


@pytest.fixture
def fhir():
    with closing(FhirServer()) as server:
        yield server


@pytest.fixture
def hl7_server():
    with closing(Hl7Server()) as server:
        yield server


@pytest.fixture
def gateway(tmp_path):
    """Start one. The same name gives the same store. `token_env = "WEB"` signs the test in."""
    started = []

    def start(text, name="ward", port=0, **options):
        config = tmp_path / f"{name}.toml"
        config.write_text(f"web.port = {port}\n{text}")
        if '"WEB"' in text:
            options["env"] = options.get("env", {}) | {"WEB": TOKEN}
        started.append(Gateway(config, **options))
        return started[-1]

    yield start
    for each in started:
        each.kill()
        assert "Traceback" not in each.log


@pytest.fixture(scope="session")
def script():
    """mV of the scripted patient: PVCs, AF, VT, VF and asystole, up to where a lead comes off."""
    signal = perform().signal
    return signal[: (signal == float("inf")).argmax()]


@pytest.fixture
def script_file(tmp_path, script):
    path = tmp_path / "script.txt"
    path.write_text(as_lines(script))
    return path
