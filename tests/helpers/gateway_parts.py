"""Real parts on loopback: a broker, a gateway's process, and receivers of FHIR and HL7."""

import getpass
import json
import os
import re
import shutil
import signal
import socket
import socketserver
import sqlite3
import subprocess
import threading
import time
import urllib.error
import urllib.parse
import urllib.request
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import hl7
import numpy as np
import pytest
from paho.mqtt.client import CallbackAPIVersion, Client

from beatline_sim.scenario import parse, perform
from support import COMMAND, PATIENCE

TOKEN = "a-token-of-enough-length"


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never came true"
        time.sleep(0.03)
    return result


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def need(program):
    path = shutil.which(program, path=f"{os.environ['PATH']}:/usr/sbin")
    return path or pytest.skip(f"install Debian's {program}")


class Broker:
    """It keeps its subscribers' sessions when it is stopped."""

    def __init__(self, folder, more="allow_anonymous true"):
        self.port, self._config, self._clients = free_port(), folder / "broker.conf", []
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._config.write_text(
            f"user {getpass.getuser()}\nlog_dest none\nmax_queued_messages 0\npersistence true\n"
            f"persistence_location {folder}/\nlistener {self.port} 127.0.0.1\n{more}\n"
        )
        self.start()

    def start(self):
        self._process = subprocess.Popen([need("mosquitto"), "-c", self._config])
        until(self._is_up)

    def _is_up(self):
        assert self._process.poll() is None
        with suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
            return True

    def stop(self):
        self._process.terminate()
        self._process.wait()

    def close(self):
        for client in self._clients:
            client.disconnect()
            client.loop_stop()
        self.stop()

    def client(self, prepare=lambda client: None):
        client = Client(
            CallbackAPIVersion.VERSION2, f"test{len(self._clients)}", clean_session=False
        )
        client.reconnect_delay_set(1, 1)
        prepare(client)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        self._clients.append(client)
        return client

    def events(self, prepare=lambda client: None):
        """A list that fills with each event, and its topic."""
        client, received, ready = self.client(prepare), [], threading.Event()
        client.on_message = lambda _c, _d, m: received.append(
            json.loads(m.payload) | {"topic": m.topic}
        )
        client.on_subscribe = lambda *_: ready.set()
        client.subscribe("beatline/+/events", qos=1)
        assert ready.wait(PATIENCE)
        return received


def send(device, patient, messages):
    for message in messages:
        last = device.publish(f"beatline/{patient}/samples", message, qos=1)
    last.wait_for_publish()


def scenes(script):
    return blocks(perform(parse(script)).signal)


def told(events, patient=None):
    """The episodes and the quality, as in "vf start" and "no_signal"."""
    marks = "name", "state", "escalated"
    return [
        " ".join(mark if event[mark] is True else event[mark] for mark in marks if mark in event)
        for event in list(events)
        if "state" in event and patient in (None, event["patient"])
    ]


def blocks(signal, size=100):
    """mV as a device's messages."""
    parts = np.rint(signal * 1000).astype(int)[: len(signal) // size * size].reshape(-1, size)
    return [json.dumps({"seq": seq, "samples": part}) for seq, part in enumerate(parts.tolist())]


def bed(id, source="mqtt", **keys):
    keys = {"id": id, "source": str(source), "fs": 200, "units": "uV"} | keys
    return "[[patient]]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in keys.items())


class Gateway:
    def __init__(self, config, env=None, **options):
        self.store, self._log = config.with_suffix(".db"), config.with_suffix(".log")
        self._config = config
        self._headers = {"Authorization": f"Bearer {TOKEN}"} if "WEB" in (env or {}) else {}
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                [*COMMAND, "gateway", config], stderr=log, env=os.environ | (env or {}), **options
            )

    @property
    def log(self):
        return self._log.read_text()

    @property
    def url(self):
        def find():
            assert self.process.poll() is None, self.log
            return re.search(r"the monitor is at (\S+)", self.log)

        return until(find)[1]

    def ask(self, path, data=None, tls=None, method=None, **headers):
        """The status and the text."""
        handlers = urllib.request.ProxyHandler({}), urllib.request.HTTPSHandler(context=tls)
        request = urllib.request.Request(
            self.url + path, data, self._headers | headers, method=method
        )
        try:
            with urllib.request.build_opener(*handlers).open(request) as response:
                return response.status, response.read().decode()
        except urllib.error.HTTPError as error:
            with error:
                return error.code, error.read().decode()

    def call(self, method, path, keys=None):
        """The status, and the JSON or else the text."""
        status, text = self.ask(path, keys and json.dumps(keys).encode(), method=method)
        return status, json.loads(text) if text[:1] in ("{", "[") else text

    def get(self, path):
        status, content = self.call("GET", path)
        assert status == 200, content
        return content

    def reload(self, text):
        def reloads():
            return len(re.findall("reloaded|it was refused", self.log))

        before = reloads()
        self._config.write_text(f"web.port = 0\n{text}")
        self.process.send_signal(signal.SIGHUP)
        until(lambda: reloads() > before)

    def wait_until_healthy(self):
        until(lambda: self.ask("health")[0] == 200)
        return self

    def metric(self, name):
        found = re.search(rf"^beatline_{re.escape(name)} (\S+)$", self.ask("metrics")[1], re.M)
        return float(found[1]) if found else 0

    def stored(self):
        with closing(sqlite3.connect(self.store)) as database:
            rows = database.execute("SELECT body FROM events ORDER BY number").fetchall()
        return [json.loads(body) for (body,) in rows]

    def stop(self):
        self.process.terminate()
        assert self.process.wait(PATIENCE) == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()


class _Receiver:
    """`answer` takes a message, and may be changed at any time."""

    def _serve(self, server):
        self.port, self._server, self.taken = server.server_address[1], server, []
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()


class FhirServer(_Receiver):
    """An answer is a status, or that and headers. `grant` takes a form and its headers."""

    def __init__(self):
        receiver, self.answer = self, lambda resource: 201
        self.grant, self.admits = None, lambda authorization: True

        class Handler(BaseHTTPRequestHandler):
            def do_GET(self):
                is_known = self.path == "/r4/.well-known/smart-configuration"
                self.reply(
                    200 if is_known else 404, {}, {"token_endpoint": f"{receiver.url}/token"}
                )

            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"])).decode()
                if self.path == "/r4/token":
                    status, content = receiver.grant(
                        dict(urllib.parse.parse_qsl(body)), self.headers
                    )
                    return self.reply(status, {}, content)
                resource, authorization = json.loads(body), self.headers["Authorization"]
                answer = 404 if self.path != "/r4/Observation" else 401
                if answer == 401 and receiver.admits(authorization):
                    answer = receiver.answer(resource)
                status, headers = answer if isinstance(answer, tuple) else (answer, {})
                if status == 201:
                    receiver.taken.append((resource, self.headers))
                return self.reply(status, headers, f"you sent {authorization}")

            def reply(self, status, headers, content):
                self.send_response(status)
                for name, value in headers.items():
                    self.send_header(name, value)
                self.end_headers()
                self.wfile.write(json.dumps(content).encode())

            def log_message(self, *_):
                pass

        self._serve(ThreadingHTTPServer(("127.0.0.1", 0), Handler))
        self.url = f"http://127.0.0.1:{self.port}/r4"


class Hl7Server(_Receiver):
    """python-hl7 parses and acknowledges. An answer of None hangs up."""

    def __init__(self):
        receiver, self.answer, self.echoes_ids = self, lambda message: "AA", True

        class Handler(socketserver.StreamRequestHandler):
            def handle(self):
                with suppress(ConnectionError):  # a gateway that was killed
                    self.converse()

            def converse(self):
                frame = b""
                while data := self.rfile.read1():
                    frame += data
                    if frame.endswith(b"\x1c\r"):
                        assert frame.startswith(b"\x0b")
                        message, frame = hl7.parse(frame[1:-2].decode()), b""
                        if not (code := receiver.answer(message)):
                            return
                        if code == "AA":
                            receiver.taken.append(message)
                        ack = message.create_ack(code)
                        ack["MSA.F2"] = message["MSH.10"] * receiver.echoes_ids
                        answer = b"\x0b" + str(ack).encode() + b"\x1c\r"
                        self.wfile.write(answer[:9])
                        self.wfile.write(answer[9:])

        self._serve(socketserver.ThreadingTCPServer(("127.0.0.1", 0), Handler))
        self.url = f"mllp://127.0.0.1:{self.port}"
