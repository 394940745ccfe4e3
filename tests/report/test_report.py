import re
from html.parser import HTMLParser

import numpy as np
import pytest

from beatline import analyze
from beatline_sim.patient import synthesize
from beatline_sim.scenario import Scene, perform
from support import as_lines, assert_refused, beatline


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.words = [], []
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.words += [data.strip()] * bool(data.strip())

    def row(self, name, cells):
        return self.words[self.words.index(name) + 1 :][:cells]


@pytest.fixture
def report(tmp_path):
    def make(signal, *arguments):
        np.save(tmp_path / "ecg.npy", signal)
        result = beatline("report", "ecg.npy", "--fs", 200, *arguments, cwd=tmp_path)
        assert result.stdout == "ecg.html\n"
        assert "Warning" not in result.stderr
        text = (tmp_path / "ecg.html").read_text()
        assert not re.search(r"\b(nan|inf)\b", text)
        return Page(text)

    return make


def test_the_figures_are_those_of_the_events(report):
    signal = perform().signal
    page, labels = report(signal, "--units", "mV"), analyze(signal, 200).beats.label
    pvcs = sum(labels == "V")
    assert page.row("Ventricular (V)", 2) == [str(pvcs), f"{100 * pvcs / len(labels):.1f}%"]
    assert page.row("Lead off", 2) == ["1", "9.9 s"]
    count, seconds, burden, _, at = page.row("Asystole", 5)
    assert (count, at[:5]) == ("1", "0:02:")
    assert float(burden[:-1]) == pytest.approx(100 * float(seconds[:-2]) / 160, abs=0.1)
    assert page.row("Ventricular tachycardia", 1) == ["1"]
    drawn = [attributes.get("aria-label", "") for tag, attributes in page.tags if tag == "svg"]
    assert {"Heart rate trend", "Poincaré plot", "Normal beat", "Ventricular beat"} <= set(drawn)
    assert sum(label.startswith("ECG strip") for label in drawn) == 7 + 4


def test_hrv_leaves_ectopy_out_and_strips_are_to_scale(report):
    recording = synthesize(120, pattern="N" * 9 + "V")
    times, normal = np.array([(b.time, b.label == "N") for b in recording.beats]).T
    nn = 1000 * np.diff(times)[(normal[1:] * normal[:-1]) > 0]
    page = report(recording.signal, "--units", "mV")
    assert page.row("NN intervals", 1) == [str(len(nn))]
    shown = [float(page.row(name, 1)[0][:-3]) for name in ("Mean NN", "SDNN")]
    assert shown == pytest.approx([nn.mean(), nn.std(ddof=1)], abs=1)

    start = next(i for i, (_, a) in enumerate(page.tags) if "The start" in a.get("aria-label", ""))
    path = next(attributes["d"] for tag, attributes in page.tags[start:] if tag == "path")
    x, y = np.array(re.findall(r"[-\d.]+", path.partition("L")[2]), float).reshape(-1, 2).T
    assert x[1] == pytest.approx(25 / 200, abs=0.01)
    assert y[0] - y == pytest.approx(10 * (recording.signal - recording.signal[0])[:1440], abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(
    "signal", [np.zeros(3), np.full(9000, np.nan), np.resize([1e300, -np.inf, 1.0, 0], 9000)]
)
def test_a_signal_without_beats_still_gets_a_report(report, signal):
    page = report(signal)
    assert page.row("All beats", 1) == ["0"]
    assert "There are too few readable beats for a rate." in page.words


def test_text_from_a_file_stays_text_and_nothing_is_fetched(tmp_path, patient):
    path, lead = tmp_path / "<img src=x>{{7*7}}.csv", "ecg</p><script>'&amp"
    path.write_text(f"t,{lead}\n" + "".join(f"{i * 5},{x}\n" for i, x in enumerate(patient.signal)))
    beatline("report", path, "--out", tmp_path / "out.html")
    page = Page((tmp_path / "out.html").read_text())
    assert f"ECG report: {path.name}" in page.words
    assert any(lead in words for words in page.words)
    assert not any(str(tmp_path) in words for words in page.words)
    assert not {"script", "img", "link", "iframe"} & {tag for tag, _ in page.tags}
    assert {attributes.get("href") for _, attributes in page.tags} == {None, "#paper"}


def test_the_findings_come_first_with_the_patient_and_the_time_of_day(report):
    script = [
        Scene("sinus", 60, 55),
        Scene("asystole", 2),
        Scene("sinus", 40),
        Scene("asystole", 7),
    ]
    signal = perform([*script, Scene("sinus", 40), Scene("sinus", 20, 90)]).signal
    who = 'Ann "</style><script>" Lee'
    page = report(signal, "--units", "mV", "--start", "2025-03-01T23:58:30", "--patient", who)
    assert "script" not in {tag for tag, _ in page.tags}
    assert page.row("Patient", 3) == [who, "Recorded", "2025-03-01 23:58:30 to 00:01:19 on 2 Mar"]
    asystole, rates, pauses = page.row("Summary of findings", 3)
    length, when = re.fullmatch(
        r"Asystole: 1 episode. It lasted (.*), from (.*).", asystole
    ).groups()
    assert (float(length[:-2]), when[:7]) == (pytest.approx(8, abs=0.8), "00:00:1")
    assert pauses == f"2 pauses. The longest pause was {length}, at {when}."
    assert page.row("Pause", 5)[3] == length
    slowest, fastest = map(int, re.findall(r"(?:was|fastest) (\d+) at", rates))
    assert (slowest, fastest) == (pytest.approx(55, abs=3), pytest.approx(90, abs=4))
    strips = " ".join(attributes.get("aria-label", "") for _, attributes in page.tags)
    assert all(name in strips for name in (f"Slowest rate, {slowest}", f"Fastest rate, {fastest}"))
    assert page.row("Unreadable", 1) == ["23:58:30"]
    assert "00:00:00 on 2 Mar" in page.words


def test_a_holter_with_a_time_and_no_date_has_the_time_of_day(record, tmp_path):
    header = record.with_suffix(".hea")
    header.write_text(header.read_text().replace("\n", " 23:59:50\n", 1))
    beatline("report", record, cwd=tmp_path)
    page = Page((tmp_path / "one.html").read_text())
    assert page.row("Recorded", 1) == ["23:59:50 to 00:00:20 on day 2"]


@pytest.mark.slow
def test_the_files_patient_is_named_unless_that_is_declined(tmp_path, patient):
    (tmp_path / "a.csv").write_text("Name,Ann Lee\nfs,200\nunit,uV\n" + as_lines(patient.signal))
    for arguments, is_named in (([], True), (["--patient", ""], False)):
        beatline("report", "a.csv", "--force", *arguments, cwd=tmp_path)
        text = (tmp_path / "a.html").read_text()
        assert ("Ann Lee" in text, r"\000041\00006e" in text) == (is_named, is_named)
    assert_refused(
        beatline("report", "a.csv", "--force", "--start", "noon", cwd=tmp_path), "such as"
    )


def test_record_208_has_its_cardiologists_rmssd_and_no_svt_or_pause(data, tmp_path):
    beatline("report", data / "mitdb/208", cwd=tmp_path)
    page = Page((tmp_path / "208.html").read_text())
    shown = [float(page.row(name, 1)[0][:-3]) for name in ("SDNN", "RMSSD")]
    assert shown == pytest.approx([55, 24], rel=0.15)
    assert not {"Supraventricular tachycardia", "Pause"} & set(page.words)
    assert any(words.startswith("The longest interval was 1.") for words in page.words)


@pytest.mark.slow
def test_no_file_is_lost(record, tmp_path):
    (tmp_path / "one.html").write_text("kept")
    assert_refused(beatline("report", record, cwd=tmp_path), "add --force")
    assert_refused(beatline("report", record, "-o", f"{record}.dat", "--force"), "is not a report")
    assert_refused(beatline("report", record, "--lead", 9, "--force", cwd=tmp_path), "no lead")
    assert (tmp_path / "one.html").read_text() == "kept"
    assert beatline("report", record, "--force", cwd=tmp_path).returncode == 0
    assert "ECG report: one" in (tmp_path / "one.html").read_text()
