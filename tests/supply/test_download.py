import gzip
import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from experiments import downloads
from experiments.inputs import bundled
from experiments.supply import download
from experiments.supply.download import tsplib_file
from xor_smoo.errors import UnavailableError

CITIES = b"DIMENSION: 2\nEDGE_WEIGHT_TYPE: GEO\nNODE_COORD_SECTION\n1 1.5 2.5\n2 3.5 4.5\n"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        body = self.server.files.get(self.path)
        self.send_response(404 if body is None else 200)
        self.end_headers()
        self.wfile.write(body or b"")

    def log_message(self, *_):
        pass


@pytest.fixture(autouse=True)
def server(monkeypatch, tmp_path):
    """A loopback server in place of both sites, and an empty cache."""
    with HTTPServer(("127.0.0.1", 0), Handler) as site:
        site.files, site.asked = {}, []
        urls = [f"http://127.0.0.1:{site.server_port}/{name}" for name in ("home", "mirror")]
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(download, "_BURMA14_URLS", urls)
        monkeypatch.setattr(downloads, "user_cache_path", lambda _: tmp_path / "cache")
        threading.Thread(target=site.serve_forever, args=(0.01,), daemon=True).start()
        yield site
        site.shutdown()


@pytest.fixture
def stand_in(monkeypatch):
    """Make two invented cities pass for burma14, which may not be redistributed."""
    digest = hashlib.sha256(b"('GEO', ((1.5, 2.5), (3.5, 4.5)))").hexdigest()
    monkeypatch.setattr(download, "_BURMA14_SHA256", digest)


def test_the_real_file_is_accepted(server, shared):
    server.files["/home"] = gzip.compress((shared / "data/burma14.tsp").read_bytes())
    assert tsplib_file("burma14").read_text() == (shared / "data/burma14.tsp").read_text()


def test_one_download_serves_later_calls(server, stand_in):
    server.files["/home"] = gzip.compress(CITIES)
    assert tsplib_file("burma14").read_bytes() == tsplib_file("burma14").read_bytes() == CITIES
    assert server.asked == ["/home"]


def test_the_mirror_mends_a_damaged_cache(server, stand_in):
    server.files["/mirror"] = CITIES
    tsplib_file("burma14").write_bytes(CITIES[:-3])
    assert tsplib_file("burma14").read_bytes() == CITIES


@pytest.mark.parametrize(
    "reply",
    [None, b"", b"<html>Sign in</html>", CITIES[:-3], gzip.compress(CITIES)[:-9]],
    ids=["not found", "empty", "web page", "cut short", "cut gzip"],
)
def test_a_bad_reply_is_not_cached(server, stand_in, tmp_path, reply):
    server.files["/home"] = reply
    with pytest.raises(UnavailableError, match=r"burma14\.tsp .*/home .*--data-dir"):
        tsplib_file("burma14", tmp_path)
    assert not list(tmp_path.glob("cache/*"))


def test_offline(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(UnavailableError, match=r"burma14\.tsp .*refused.*/home"):
        tsplib_file("burma14")


def test_local_files_need_no_download(server, tmp_path):
    assert tsplib_file("ulysses16", tmp_path) == bundled("ulysses16.tsp")
    for name, file in (("burma14", "burma14.tsp.gz"), ("ulysses16", "ulysses16.tsp")):
        (tmp_path / file).write_bytes(CITIES)
        assert tsplib_file(name, tmp_path) == tmp_path / file
    assert server.asked == []
