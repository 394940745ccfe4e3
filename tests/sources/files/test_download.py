import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pytest

from beatline import BeatlineError
from beatline.sources.files.physionet import find_record, list_records
from support import beatline, beats_in, write_record


@pytest.fixture
def mirror(tmp_path, monkeypatch, patient):
    folder = write_record(tmp_path / "site" / "testdb" / "1.0.0", "7", patient).parent
    site = SimpleNamespace(folder=folder, requests=[], cut_short=False)

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, *_):
            site.requests.append(self.path)

        def copyfile(self, source, output):
            output.write(source.read(100 if site.cut_short and ".dat" in self.path else -1))

    with ThreadingHTTPServer(
        ("127.0.0.1", 0), partial(Handler, directory=tmp_path / "site")
    ) as http:
        threading.Thread(target=http.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("BEATLINE_MIRROR", f"http://127.0.0.1:{http.server_port}")
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield site
        http.shutdown()


@pytest.mark.slow
def test_a_record_is_downloaded_once(mirror, patient):
    first, second = beatline("run", "testdb/7"), beatline("run", "testdb/7")
    assert len(beats_in(first.stdout)) == len(patient.beats)
    assert second.stdout == first.stdout
    assert mirror.requests == ["/testdb/1.0.0/7.hea", "/testdb/1.0.0/7.dat"]


def test_the_data_folder_comes_first(mirror, tmp_path, monkeypatch, patient):
    local = write_record(tmp_path / "data" / "testdb", "7", patient)
    monkeypatch.setenv("BEATLINE_DATA", str(tmp_path / "data"))
    assert find_record("testdb/7", print) == local
    assert mirror.requests == []


def test_a_database_is_listed_by_its_index(mirror):
    (mirror.folder / "RECORDS").write_text("7\n8\n")
    assert list_records("testdb", print) == ["testdb/7", "testdb/8"]


def test_an_unknown_record_is_named(mirror):
    with pytest.raises(BeatlineError, match=r"testdb/8\.hea is not here.*BEATLINE_DATA"):
        find_record("testdb/8", print)


def test_a_broken_download_is_not_kept(mirror):
    mirror.cut_short = True
    with pytest.raises(BeatlineError, match=r"7\.dat"):
        find_record("testdb/7", print)
    mirror.cut_short = False
    signal = find_record("testdb/7", print).with_suffix(".dat")
    assert signal.read_bytes() == (mirror.folder / "7.dat").read_bytes()


def test_a_header_cannot_name_a_file_outside_the_cache(mirror):
    (mirror.folder / "9.hea").write_text("9 1 200 10\n../9.dat 16\n")
    with pytest.raises(BeatlineError, match="plain signal files"):
        find_record("testdb/9", print)
    assert mirror.requests == ["/testdb/1.0.0/9.hea"]
