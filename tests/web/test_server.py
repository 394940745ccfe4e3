"""The monitor's server: who gets in, and how much they may ask."""

import asyncio
import json
import socket
import ssl
from urllib.parse import urlsplit

import aiohttp
import pytest
import trustme
from prometheus_client.parser import text_string_to_metric_families

from beatline.gateway.config import Web
from beatline.web.guard import Guard
from gateway_parts import TOKEN, bed, free_port, until
from support import assert_refused, beatline

PRIVATE = "", "health", "metrics", "live", "api/episodes", "api/refused", "static/monitor.js"
PRIVATE += "api/patients", "api/patients/a", "api/patients/a/trend", "api/changes"


def socket_answer(url, send=None, tls=True, **headers):
    """The first message, the code that closed it after `send`, or the status that refused it."""

    async def talk():
        async with aiohttp.ClientSession() as session:
            try:
                async with session.ws_connect(f"{url}live", headers=headers, ssl=tls) as line:
                    if send is None:
                        return await line.receive_json()
                    await line.send_str(send)
                    async for _ in line:
                        pass
                    return line.close_code
            except aiohttp.WSServerHandshakeError as error:
                return error.status

    return asyncio.run(talk())


@pytest.mark.slow
def test_with_no_output_it_runs_on_the_store_and_refuses_other_sites(gateway, script_file):
    running = gateway(bed("a", script_file, speed=50)).wait_until_healthy()
    until(lambda: running.metric('alarms{priority="high"}'))
    assert len(list(text_string_to_metric_families(running.ask("metrics")[1]))) > 12
    alarm = socket_answer(running.url)["alarms"][0]
    acknowledge = f"api/alarms/{alarm['id']}/acknowledge"
    assert (
        len(json.loads(running.ask(f"api/episodes/{alarm['id']}")[1])["strip"]["samples"]) == 2000
    )

    assert running.ask("", Host="localhost:1")[0] == 200
    for host in ("rebound.example", "127.0.0.1.example", "x@localhost", "[", "192.0.2.1"):
        assert running.ask("health", Host=host)[0] == 403
    for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
        assert running.ask(acknowledge, b"", Origin=origin)[0] == 403
        assert socket_answer(running.url, Origin=origin) == 403
    assert running.ask(acknowledge)[0] == 405
    status, text = running.call("DELETE", "api/patients/a")
    assert (status, "token_env" in text) == (403, True)
    assert running.ask("api/alarms/x/acknowledge", b"")[0] == 409
    for path in ("static/..%2Fserver.py", "api/episodes/%ff", "api/episodes/'%20OR%201=1--"):
        assert running.ask(path)[0] == 404
    assert running.ask("api/episodes?patient=a'%20OR%20'1'='1") == (200, "[]")
    assert running.ask("login", b"x" * 20_000)[0] == 413
    assert socket_answer(running.url, "x" * 20_000) == aiohttp.WSCloseCode.MESSAGE_TOO_BIG
    for junk in ("{", "[]", '{"watch": [[]]}', '{"watch": 3}'):
        assert socket_answer(running.url, junk) == aiohttp.WSCloseCode.UNSUPPORTED_DATA
    running.stop()


def test_a_stop_is_not_told_as_the_end_of_a_recording(gateway, script_file):
    running = gateway(bed("a", script_file)).wait_until_healthy()
    until(running.stored)
    running.stop()
    assert "has ended" not in running.log


def test_a_token_guards_every_route_and_is_never_logged(gateway, script_file):
    running = gateway(f'web.token_env = "T"\n{bed("a", script_file)}', env={"T": TOKEN})
    for path in PRIVATE:
        for wrong in ("", "Bearer ", f"Bearer {TOKEN[:-1]}", "Bearer é"):
            assert running.ask(path, Authorization=wrong)[0] == 401
    for path in ("api/refused/retry", "api/reload", "api/patients", "api/patients/a/pause"):
        assert running.ask(path, b"")[0] == 401
    assert [running.call(method, "api/patients/a")[0] for method in ("PATCH", "DELETE")] == [
        401
    ] * 2
    assert socket_answer(running.url) == 401
    assert running.ask("health", Authorization=f"Bearer {TOKEN}")[0] == 200
    assert socket_answer(running.url, Authorization=f"Bearer {TOKEN}")["beds"][0]["id"] == "a"
    with socket.create_connection(("127.0.0.1", urlsplit(running.url).port)) as line:
        line.sendall(f"GET / HTTP/1.1\r\nAuthorization : Bearer {TOKEN}\0\r\n\r\n".encode())
        assert b"400" in line.recv(99)
    running.stop()
    assert TOKEN not in running.log


def test_it_serves_tls(gateway, script_file, tmp_path):
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "w.pem"
    )
    running = gateway(f'web.cert = "w.pem"\n{bed("a", script_file)}')
    assert running.url.startswith("https")
    assert socket_answer(running.url, tls=trust)["problems"] == []


@pytest.mark.parametrize(
    ("host", "is_ours"),
    [
        ("192.0.2.1:8200", True),
        ("[2001:db8::1]", True),
        ("ward.example", True),
        ("x.example", False),
    ],
)
def test_an_open_server_answers_to_addresses_and_its_own_names(monkeypatch, host, is_ours):
    monkeypatch.setenv("T", TOKEN)
    guard = Guard(Web(host="0.0.0.0", token_env="T", names=["Ward.example"]))
    assert guard._is_ours(host) == is_ours


@pytest.mark.slow
def test_a_port_in_use_is_named(tmp_path, record):
    port = free_port()
    (tmp_path / "ward.toml").write_text(f"web.port = {port}\n{bed('a', record)}")
    with socket.create_server(("127.0.0.1", port)):
        for arguments in (["gateway", tmp_path / "ward.toml"], ["run", record, "--web-port", port]):
            assert_refused(beatline(*arguments), f"port {port}: Address already in use")
