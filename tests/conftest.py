import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Before Numba is imported, and inherited by every command that a test starts.
os.environ["NUMBA_BOUNDSCHECK"] = "1"

pytest_plugins = ["gateway_fixtures"]

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--no-skips", action="store_true", help="fail a test that would be skipped")


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item):
    report = yield
    if report.skipped and item.config.getoption("--no-skips"):
        report.outcome = "failed"
        report.longrepr = f"skipped under --no-skips: {report.longrepr}"
    return report


@pytest.fixture(autouse=True)
def offline(monkeypatch, tmp_path):
    """No test reaches PhysioNet or the user's cache."""
    monkeypatch.setenv("BEATLINE_MIRROR", (tmp_path / "no-mirror").as_uri())
    monkeypatch.setenv("BEATLINE_CACHE", str(tmp_path / "cache"))


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("BEATLINE_DATA"):
        pytest.skip("set BEATLINE_DATA to a folder that holds the databases")
    return Path(os.environ["BEATLINE_DATA"])


@pytest.fixture(scope="session")
def patient():
    from beatline_sim.patient import synthesize

    return synthesize(30, pattern="NNNNNV")


@pytest.fixture
def record(tmp_path, patient):
    """The patient as an annotated WFDB record, with a flat second lead."""
    from support import write_record

    return write_record(tmp_path / "records", "one", patient)
