"""Downloads, against a server on loopback."""

import hashlib
import socket
import threading
from collections import Counter
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import pooch
import pytest

from mqgm.datasets.download import Copy, DataUnavailableError, fetch, why_unavailable

CONTENT = b"week,rate\n" + b"1,0.5\n" * 500
OTHER = b"WEEK,RATE\n1,0.5\n"
NAME = "flu/rates.csv"


def sha256(content):
    return hashlib.sha256(content).hexdigest()


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        route = self.path.lstrip("/")
        self.server.requests[route] += 1
        if route == "silent":
            self.server.closing.wait(10)
            return
        if route == "flaky":
            route = "error" if self.server.requests[route] < 3 else "good"
        status, body, promised = {
            "good": (200, CONTENT, len(CONTENT)),
            "other": (200, OTHER, len(OTHER)),
            "dropped": (200, CONTENT[:100], len(CONTENT)),
            "stalled": (200, CONTENT[:100], len(CONTENT)),
            "truncated": (200, CONTENT[:100], 100),
            "login": (200, b"<html>Sign in</html>", 20),
            "error": (503, b"<html>Busy</html>", 17),
        }[route]
        self.send_response(status)
        self.send_header("Content-Length", str(promised))
        self.end_headers()
        if self.command == "GET":
            self.wfile.write(body)
        if route == "stalled":
            self.server.closing.wait(10)

    do_HEAD = do_GET

    def log_message(self, *args):
        pass


@pytest.fixture(autouse=True)
def environment(monkeypatch):
    monkeypatch.delenv("MQGM_DATA", raising=False)
    monkeypatch.delenv("MQGM_OFFLINE", raising=False)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(pooch.core, "time", SimpleNamespace(sleep=lambda seconds: None))


@pytest.fixture
def server():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.requests, server.closing = Counter(), threading.Event()
        server.copy = lambda route, content=CONTENT: Copy(
            f"http://127.0.0.1:{server.server_port}/{route}", sha256(content)
        )
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.closing.set()
        server.shutdown()


@pytest.fixture
def target(tmp_path):
    return tmp_path / "out" / "rates.csv"


@pytest.fixture
def local(tmp_path, monkeypatch):
    monkeypatch.setenv("MQGM_DATA", str(tmp_path / "data"))
    file = tmp_path / "data" / NAME
    file.parent.mkdir(parents=True)
    return file


def test_first_address_is_enough(server, target):
    assert fetch(NAME, [server.copy("good"), server.copy("other", OTHER)], target).endswith("good")
    assert target.read_bytes() == CONTENT
    assert server.requests == {"good": 1}


FAULTS = {
    "dropped": "IncompleteRead",
    "truncated": "wrong checksum",
    "other": "wrong checksum",
    "login": "wrong checksum",
    "error": "503",
    "silent": "timed out",
    "stalled": "timed out",
}


@pytest.mark.parametrize(("route", "cause"), FAULTS.items())
def test_fault_is_named_after_bounded_retries_and_leaves_no_file(server, target, route, cause):
    timeout = 0.3 if cause == "timed out" else 10
    with pytest.raises(DataUnavailableError, match=cause) as error:
        fetch(NAME, [server.copy(route)], target, timeout=timeout, retries=1)
    assert "set MQGM_DATA" in str(error.value)
    assert server.requests == {route: 2}
    assert list(target.parent.iterdir()) == []


@pytest.mark.parametrize("route", ["dropped", "login", "error"])
def test_second_source_is_checked_against_its_own_checksum(server, target, route):
    fetch(NAME, [server.copy(route), server.copy("other", OTHER)], target)
    assert target.read_bytes() == OTHER
    assert list(target.parent.iterdir()) == [target]


def test_passing_fault_is_retried(server, target):
    fetch(NAME, [server.copy("flaky")], target, retries=2)
    assert target.read_bytes() == CONTENT


def test_offline_makes_no_request(server, target, monkeypatch):
    monkeypatch.setenv("MQGM_OFFLINE", "1")
    with pytest.raises(DataUnavailableError, match="MQGM_OFFLINE") as error:
        fetch(NAME, [server.copy("good")], target)
    assert why_unavailable({NAME: [server.copy("good")]}) == str(error.value)
    assert NAME in str(error.value)
    assert not server.requests


@pytest.mark.parametrize("content", [CONTENT, OTHER])
def test_local_file_may_be_either_copy(server, target, local, content):
    local.write_bytes(content)
    copies = [server.copy("good"), server.copy("other", OTHER)]
    assert why_unavailable({NAME: copies}) is None
    fetch(NAME, copies, target)
    assert target.read_bytes() == content
    assert not server.requests


def test_changed_local_file_is_refused(server, target, local):
    local.write_bytes(CONTENT[:-1])
    with pytest.raises(DataUnavailableError, match="not the pinned file"):
        fetch(NAME, [server.copy("good")], target)
    assert not target.exists()


def test_file_absent_from_the_folder_is_downloaded(server, target, local):
    fetch(NAME, [server.copy("good")], target)
    assert target.read_bytes() == CONTENT
    assert not local.exists()


def test_availability_needs_one_address_that_answers(server):
    with socket.socket() as deaf:  # bound but not listening, so it refuses
        deaf.bind(("127.0.0.1", 0))
        refused = Copy(f"http://127.0.0.1:{deaf.getsockname()[1]}/good", sha256(CONTENT))
        broken = [refused, server.copy("error"), server.copy("silent")]
        assert "no download address answers" in why_unavailable({NAME: broken}, timeout=0.3)
        assert why_unavailable({NAME: [refused, server.copy("good")]}) is None
