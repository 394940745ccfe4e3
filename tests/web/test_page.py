"""The monitor in headless Chromium."""

import re
import signal
import threading
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

from gateway_parts import TOKEN, bed, free_port, need, scenes, send
from support import PATIENCE, started

pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("browser")]
expect.set_options(timeout=PATIENCE * 1000)

ODD = "<img src=x onerror=alert(1)>#/%"
GREEN_PIXELS = """canvas => {
    const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
    return data.filter((value, i) => i % 4 == 1 && value > 200 && data[i - 1] < 100).length;
}"""
HIDDEN_ROWS = """() => [...document.querySelectorAll("#alarms li")].filter((row) => {
    const last = row.querySelector(".acknowledge");
    document.documentElement.scrollTop += last.getBoundingClientRect().top - innerHeight / 2;
    const { x, y, width, height } = last.getBoundingClientRect();
    return document.elementFromPoint(x + width / 2, y + height / 2) !== last;
}).length"""
EACH_SCREEN = pytest.mark.parametrize(
    "screen", [{"width": 1440, "height": 900}, {"width": 360, "height": 700}], ids=["desk", "phone"]
)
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


@contextmanager
def playing(broker, scripts):
    """Of each patient's two scripts the first is sent at once, and the second in real time."""
    device, done, rests = broker.client(), threading.Event(), {}
    for id, (first, second) in scripts.items():
        messages, count = scenes(f"{first},{second}"), len(scenes(first))
        send(device, id, messages[:count])
        rests[id] = messages[count:]

    def go_on():
        while not done.wait(0.5):
            for id, rest in rests.items():
                send(device, id, [rest.pop(0)])

    thread = threading.Thread(target=go_on)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()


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
    stages = [re.search("ongoing|interrupted|ended", row.inner_text())[0] for row in alarms.all()]
    order = [
        (["ongoing", "interrupted", "ended"].index(s), r)
        for s, r in zip(stages, ranks, strict=True)
    ]
    assert order == sorted(order)
    assert (order[0], order[1], order[-1]) == ((0, 1), (1, 0), (2, 2))
    assert set(ranks) == {0, 1, 2}

    vf.get_by_text("Strip").click()
    expect(page.locator("#strip h2")).to_have_text(f"VF, {ODD}")
    wait_for_a_trace(page, "#strip canvas")
    page.get_by_role("button", name="Close").click()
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


@EACH_SCREEN
def test_what_goes_on_comes_first_and_nothing_is_out_of_reach(page, gateway, broker, screen):
    scripts = {
        "over": "sinus:15,vf:15,sinus:15,vf:15,sinus:20",
        "slow": "sinus:15,sinus:30:25",
        "calm": "pvcs:70",
        **{f"pairs{number}": "pvcs:40,sinus:20" for number in range(6)},
    }
    beds = "".join(bed(id, name=f"Name of {id}", bed=f"B{n}") for n, id in enumerate(scripts))
    running = gateway(f'mqtt.url = "{broker.url}"\n{beds}').wait_until_healthy()
    page.set_viewport_size(screen)
    page.goto(running.url)
    tails = {"slow": "sinus:600:25", "calm": "pvcs:600"}
    with playing(broker, {id: (text, tails.get(id, "sinus:600")) for id, text in scripts.items()}):
        over, slow, calm = (page.locator(".bed").nth(number) for number in range(3))
        rows = page.locator("#alarms li")
        vf = rows.filter(has=page.get_by_text("VF", exact=True))
        expect(vf).to_contain_text(
            re.compile(r"^VFB0 · Name of over(.+), ended, .* 2 times, last at")
        )
        expect(rows.first).to_contain_text(re.compile("BRADY.*ongoing, high"))
        expect(page.locator("#gravest")).to_contain_text("BRADY ongoing: B1 · Name of slow")
        expect(over.locator(".notes")).to_have_text("VF ended")
        expect(over.locator(".state")).to_be_empty()
        expect(slow.locator(".rate b")).to_have_text("25")
        expect(slow.locator(".rate b")).to_have_css("color", "rgb(255, 77, 90)")
        expect(over.locator(".rate b")).to_have_css("color", "rgb(63, 224, 122)")
        expect(calm.locator(".title")).to_contain_text("B2Name of calm")
        expect(calm.locator(".limits")).to_have_text(re.compile("40.140"))
        expect(calm.locator(".pvcs")).to_have_text(re.compile(r"PVC 1\d/min"))

        expect(rows.nth(12)).to_be_attached()
        assert page.evaluate("document.documentElement.scrollWidth") == screen["width"]
        assert page.evaluate(HIDDEN_ROWS) == 0
        vf.get_by_text("Acknowledge").click()
        expect(vf).to_have_count(0)

        slow.click()
        expect(page.locator("#trend .note")).to_contain_text("The last 1 h")
        assert page.evaluate(f"({GREEN_PIXELS})(document.querySelector('#trend canvas'))") > 3
        page.get_by_text("Pause alarms").click()
        expect(slow.locator(".notes")).to_contain_text(re.compile(r"ALARMS PAUSED [12]:\d\d"))
        expect(rows.filter(has_text="BRADY")).to_contain_text("paused")
        page.get_by_text("Resume alarms").click()
        expect(slow.locator(".notes")).not_to_contain_text("PAUSED")
        page.get_by_role("button", name="Changes").click()
        expect(page.locator("#changes li")).to_contain_text(["resumed", "paused", "Admitted"])


@EACH_SCREEN
def test_patients_come_and_go_on_the_page(page, gateway, broker, screen):
    beds = bed("a", name="Kim", bed="1") + bed("b", name="Lee", bed="2")
    running = gateway(f'web.token_env = "WEB"\nmqtt.url = "{broker.url}"\n{beds}')
    page.set_viewport_size(screen)
    page.goto(running.wait_until_healthy().url)
    page.get_by_label("Token").fill(TOKEN)
    page.keyboard.press("Enter")
    send(broker.client(), "a", scenes("sinus:15,vf:15"))
    expect(page.locator("#alarms")).to_contain_text("VF")
    page.locator(".bed").first.click()
    dialog = page.locator("dialog[open]")

    def press(name, within=page):
        within.get_by_role("button", name=name, exact=True).click()

    press("Limits")
    for value in ("500", "50"):
        dialog.get_by_label("Low rate").fill(value)
        press("Save", dialog)
        if value == "500":
            expect(dialog).to_contain_text("the limit brady must be 15 to 100")
    expect(page.locator(".limits").first).to_have_text(re.compile("50.140"))
    press("Discharge")
    expect(dialog).to_contain_text("Discharge 1 · Kim?")
    press("Discharge", dialog)
    expect(page.locator(".name")).to_have_text(["Lee"])

    press("Admit")
    dialog.get_by_label("Id", exact=True).fill(ODD)
    dialog.get_by_label("Name", exact=True).fill(ODD)
    dialog.get_by_label("Device of a free bed").select_option("1")
    press("Admit", dialog)
    expect(page.locator(".name")).to_have_text([ODD, "Lee"])
    expect(page.locator(".limits").first).to_have_text(re.compile("40.140"))
    expect(page.locator("#alarms")).not_to_contain_text("VF")
    send(broker.client(), "a", scenes("sinus:15"))
    wait_for_a_trace(page, ".bed canvas")
    press("Changes")
    expect(page.locator("#changes li").first).to_contain_text(f"Admitted, {ODD}")
    assert page.locator("img").count() == 0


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
