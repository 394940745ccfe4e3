"""The monitor in headless Chromium."""

import re
import signal

import pytest
from playwright.sync_api import expect, sync_playwright

from gateway_parts import bed, free_port, need
from support import PATIENCE, started

pytestmark = pytest.mark.xdist_group("browser")
expect.set_options(timeout=PATIENCE * 1000)

ODD = "<img src=x onerror=alert(1)>#/%"
TOKEN = "a-token-of-enough-length"
GREEN_PIXELS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((value, i) => i % 4 == 1 && value > 200 && data[i - 1] < 100).length;
}"""
QUIET = "--disable-background-networking", "--disable-component-update", "--disable-quic"


@pytest.fixture(scope="module")
def browser():
    path = need("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=QUIET)


@pytest.fixture
def page(browser):
    page, errors, requests = browser.new_page(), [], []
    page.on("pageerror", lambda error: errors.append(error))
    page.on("request", lambda request: requests.append(request.url))
    yield page
    page.close()
    assert errors == []
    assert all(url.startswith("http://127.0.0.1:") for url in requests)


def wait_for_a_trace(page, selector):
    page.wait_for_function(f"() => ({GREEN_PIXELS})(document.querySelector('{selector}')) > 300")


def test_alarms_stay_until_acknowledged_and_have_their_strips(page, gateway, script_file, record):
    beds = bed(ODD, script_file, speed=50, name=ODD) + bed("calm", record, units="mV")
    page.goto(gateway(beds).url)
    alarms = page.locator("#alarms li")
    vf = alarms.filter(has=page.get_by_text("VF", exact=True))
    expect(page.locator(".bed").last.locator(".rate b")).to_have_text(re.compile(r"[67]\d"))
    expect(page.locator(".warning").first).to_have_text("NO SIGNAL: not monitored")
    expect(page.locator(".rate b").first).to_have_text("--")
    expect(vf).to_contain_text("ended")
    expect(vf.locator(".who")).to_have_text(ODD)
    assert page.locator("img").count() == 0
    ranks = [["high", "medium", "low"].index(row.get_attribute("class")) for row in alarms.all()]
    assert ranks == sorted(ranks)
    assert set(ranks) == {0, 1, 2}

    vf.get_by_text("Strip").click()
    expect(page.locator("#strip h2")).to_have_text(f"VF, {ODD}")
    wait_for_a_trace(page, "#strip canvas")
    page.get_by_text("Close").click()
    page.reload()
    page.get_by_text("Sound is off").click()
    vf.get_by_text("Acknowledge").click()
    expect(vf).to_have_count(0)
    page.locator(".bed").first.click()
    expect(page.locator(".bed:visible")).to_have_count(1)
    expect(page.locator("#history").get_by_text("VF", exact=True)).to_be_visible()


def test_a_frozen_or_dead_gateway_is_unmistakable_and_it_recovers(page, gateway, script_file):
    text, port = f'web.token_env = "T"\n{bed("a", script_file)}', free_port()
    running = gateway(text, port=port, env={"T": TOKEN})
    page.goto(running.url)
    for token in ("wrong", TOKEN):
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        expect(page.locator("#wrong" if token == "wrong" else ".bed")).to_be_visible()

    def is_live():
        expect(page.locator("#lost")).to_be_hidden()
        expect(page.locator(".rate b")).to_have_text(re.compile(r"\d+"))

    def is_lost():
        expect(page.locator("#lost")).to_contain_text("CONNECTION LOST since")
        expect(page.locator("#lost")).to_be_visible()
        expect(page.locator(".rate b")).to_have_text("--")
        expect(page.locator(".bed canvas")).to_be_hidden()

    is_live()
    running.process.send_signal(signal.SIGSTOP)
    is_lost()
    running.process.send_signal(signal.SIGCONT)
    is_live()
    running.kill()
    is_lost()
    gateway(text, port=port, env={"T": TOKEN})
    is_live()


@pytest.mark.parametrize("command", ["run", "demo"])
def test_run_and_demo_show_a_sweep_on_a_phone(page, record, command):
    source = record if command == "run" else "--synthetic"
    with started(command, source, "--web-port", 0) as process:
        url = next(line for line in process.stderr if "the monitor is at" in line).split()[-1]
        page.set_viewport_size({"width": 360, "height": 700})
        page.goto(url)
        expect(page.locator(".rate b")).to_have_text(re.compile(r"\d+"))
        wait_for_a_trace(page, ".bed canvas")
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        process.terminate()
        assert process.wait(PATIENCE) == 0
        assert "Traceback" not in process.stderr.read()
