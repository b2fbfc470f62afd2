"""OSMnx and Meteostat themselves, against a server on loopback."""

import gzip
import json
import socket
import sqlite3
import threading
from contextlib import closing, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import unquote_plus, urlsplit

import meteostat
import meteostat.providers.meteostat.daily
import osmnx
import pandas as pd
import pytest

from experiments import downloads
from experiments.road import presets
from experiments.road.sources import Sources
from experiments.road.streets.download import download_streets
from experiments.road.streets.graphml import read_graphml
from experiments.road.weather import download
from experiments.road.weather.download import download_weather
from experiments.road.weather.file import read_weather
from experiments.road.weather.rates import seasonal_rates
from xor_smoo.errors import UnavailableError

LATITUDE, LONGITUDE = HERE = presets.CENTRAL_PARK
YEARS = range(2020, 2022)
HANG_UP, STALL, TRICKLE = "hang up", "stall", "trickle"


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.requests.append(unquote_plus(self.path + body.decode()))
        reply = self.server.replies.get(urlsplit(self.path).path, (404, b"not found"))
        if isinstance(reply, list):  # one after another
            reply = reply.pop(0)
        if reply is STALL:
            self.server.ended.wait()
        elif reply is TRICKLE:
            self.send_response(200)
            self.end_headers()
            with suppress(OSError):
                while not self.server.ended.wait(0.02):
                    self.wfile.write(b" ")
        elif reply is not HANG_UP:
            status, content, *headers = reply
            self.send_response(status)
            for header in headers:
                self.send_header(*header)
            self.end_headers()
            self.wfile.write(content)

    def do_POST(self):
        self.do_GET()

    def log_message(self, *arguments):
        pass


def as_json(content):
    return 200, json.dumps(content).encode()


def overpass_reply(**more):
    """A grid of four by four junctions. Its second row is one-way."""

    def way(number, nodes, **tags):
        tags["highway"] = "residential"
        return {"type": "way", "id": number, "nodes": list(nodes), "tags": tags}

    nodes = [
        {
            "type": "node",
            "id": n + 1,
            "lat": LATITUDE + n // 4 / 1e3,
            "lon": LONGITUDE + n % 4 / 1e3,
        }
        for n in range(16)
    ]
    rows = [way(i, range(4 * i + 1, 4 * i + 5), oneway="yes" if i == 1 else "no") for i in range(4)]
    columns = [way(10 + i, range(i + 1, 17, 4)) for i in range(4)]
    return as_json({"version": 0.6, "elements": nodes + rows + columns, **more})


def nominatim_reply():
    west, east, south, north = LONGITUDE - 0.01, LONGITUDE + 0.01, LATITUDE - 0.01, LATITUDE + 0.01
    ring = [[west, south], [east, south], [east, north], [west, north], [west, south]]
    place = {
        "lat": str(LATITUDE),
        "lon": str(LONGITUDE),
        "display_name": "Gridville",
        "importance": 0.5,
        "boundingbox": [str(side) for side in (south, north, west, east)],
        "geojson": {"type": "Polygon", "coordinates": [ring]},
    }
    return as_json([place])


def stations_reply(*stations):
    with closing(sqlite3.connect(":memory:")) as database:
        database.executescript(
            "CREATE TABLE stations (id, country, region, latitude, longitude, elevation, timezone);"
            "CREATE TABLE names (station, language, name);"
            "CREATE TABLE identifiers (station, key, value);"
        )
        for rank, station in enumerate(stations):
            row = (station, LATITUDE + rank / 100, LONGITUDE)
            database.execute("INSERT INTO stations VALUES (?, 'US', 'NY', ?, ?, 9, 'UTC')", row)
            database.execute("INSERT INTO names VALUES (?, 'en', ?)", (station, f"At {station}"))
        database.commit()
        return 200, database.serialize()


def daily_reply(year, source="ghcnd", dry=0):
    """Hot in July, with 3 cm of snow in January. Rain is heavy on the 1st, and else `dry`."""
    columns = ",".join(f"{name},{name}_source" for name in ("tmax", "prcp", "snwd", "wspd"))
    lines = [f"year,month,day,{columns}"]
    for day in pd.date_range(f"{year}-01-01", f"{year}-12-31"):
        values = (31 if day.month == 7 else 9, 15 if day.day == 1 else dry, 3 * (day.month == 1), 8)
        cells = ",".join(f"{value},{source if value != '' else ''}" for value in values)
        lines.append(f"{year},{day.month},{day.day},{cells}")
    return 200, gzip.compress("\n".join(lines).encode())


@pytest.fixture
def server(tmp_path, monkeypatch):
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        url = f"http://127.0.0.1:{server.server_port}"
        server.requests, server.ended = [], threading.Event()
        server.replies = {
            "/interpreter": overpass_reply(),
            "/search": nominatim_reply(),
            "/stations.db": stations_reply("NEAR0", "NEXT0"),
            **{f"/{year}/NEXT0.csv.gz": daily_reply(year) for year in YEARS},
        }
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        monkeypatch.setattr(socket, "getaddrinfo", socket.getaddrinfo)  # OSMnx replaces it
        monkeypatch.setattr(osmnx.settings, "overpass_url", url)
        monkeypatch.setattr(osmnx.settings, "nominatim_url", url)
        monkeypatch.setattr(meteostat.config, "stations_db_endpoints", [f"{url}/stations.db"])
        daily = meteostat.providers.meteostat.daily
        monkeypatch.setattr(daily, "ENDPOINT", url + "/{year}/{station}.csv.gz")
        monkeypatch.setattr(downloads, "user_cache_path", lambda name: tmp_path / name)
        monkeypatch.setattr(downloads, "PAUSES", (0, 0))
        monkeypatch.setattr(download, "YEARS", YEARS)
        monkeypatch.chdir(tmp_path)
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.ended.set()
        for thread in threading.enumerate():  # none may outlive the mock's addresses
            if thread.name == "download":
                thread.join()
        server.shutdown()


@pytest.mark.parametrize(
    ("where", "radius"), [(HERE, 500), ("Gridville", 500), ("Gridville", None)]
)
def test_the_drive_network_is_fetched_once(server, tmp_path, where, radius):
    file = download_streets(where, radius)
    ends = {(segment.start, segment.end) for segment in read_graphml(file).segments}
    assert {("6", "7"), ("10", "11"), ("11", "10")} <= ends
    assert ("7", "6") not in ends
    assert '"motorcar"!~"no"' in server.requests[-1]
    server.requests.clear()
    assert download_streets(where, radius) == file
    assert not server.requests
    assert [path.name for path in tmp_path.iterdir()] == ["xor-smoo"]


@pytest.mark.parametrize(
    ("path", "reply", "message"),
    [
        ("/search", as_json([]), "could not geocode"),
        ("/interpreter", as_json({"elements": []}), "No data elements"),
        ("/interpreter", (500, b"<html>\ndown\n</html>"), "500"),
        ("/interpreter", HANG_UP, "no full reply"),
        ("/interpreter", overpass_reply(remark="Query timed out"), "partial .Query timed out"),
        ("/interpreter", (200, overpass_reply()[1][:-99]), "cut short"),
        ("/interpreter", (*overpass_reply(), ("Content-Length", 10**6)), "no full reply"),
        ("/interpreter", (504, overpass_reply()[1]), "504"),
    ],
)
def test_a_failed_street_download_is_explained_and_not_cached(
    server, monkeypatch, path, reply, message
):
    monkeypatch.setattr(downloads, "PAUSES", ())
    where = "Gridville" if path == "/search" else HERE
    server.replies[path] = reply
    with pytest.raises(UnavailableError, match=f"{message}.*--graph"):
        download_streets(where, 500)
    assert len(server.requests) == 1
    assert not list(downloads.cache_file("").rglob("*.*"))


def test_retries_are_few(server):
    server.replies["/interpreter"] = 429, b""
    with pytest.raises(UnavailableError, match="429"):
        download_streets(HERE, 500)
    assert len(server.requests) == 3


def test_weather_comes_once_from_the_nearest_station_with_enough_days(server, tmp_path):
    server.replies["/2020/NEAR0.csv.gz"] = daily_reply(2020)
    weather = read_weather(download_weather(HERE))
    assert "At NEXT0" in weather.reading
    assert max(weather.series["snow"].values()) == 30
    rates = seasonal_rates(weather)
    assert rates["heat"] == pytest.approx((31 / 92, 0))
    assert rates["snow"] == pytest.approx((0, 62 / 181))
    assert rates["rain"] == pytest.approx((3 / 92, 6 / 181))
    server.requests.clear()
    download_weather(HERE)
    assert not server.requests
    assert not list(tmp_path.rglob("*.pickle"))


@pytest.mark.parametrize(
    ("path", "reply", "message"),
    [
        ("/stations.db", (500, b""), "list of stations"),
        ("/stations.db", (200, b"<html>Sign in</html>"), "list of stations"),
        ("/stations.db", HANG_UP, "list of stations"),
        ("/stations.db", (200, stations_reply("NEXT0")[1][:-4096]), "list of stations"),
        ("/2021/NEXT0.csv.gz", (200, daily_reply(2021)[1][:-9]), "NEXT0 failed.*cut short"),
        ("/2021/NEXT0.csv.gz", (*daily_reply(2021), ("Content-Length", 10**5)), "cut short"),
        ("/2021/NEXT0.csv.gz", (404, b""), "none of the 2 nearest"),
        ("/2021/NEXT0.csv.gz", (500, b""), "station NEXT0 failed"),
        ("/2021/NEXT0.csv.gz", (200, b""), "station NEXT0 failed"),
    ],
)
def test_a_failed_weather_download_is_explained_and_not_cached(
    server, caplog, path, reply, message
):
    good, server.replies[path] = server.replies[path], reply
    with pytest.raises(UnavailableError, match=f"{message}.*--weather"):
        download_weather(HERE)
    assert not caplog.records
    server.replies[path] = good
    assert download_weather(HERE).exists()


@pytest.mark.parametrize("reply", [STALL, TRICKLE])
@pytest.mark.parametrize("path", ["/interpreter", "/stations.db", "/2021/NEXT0.csv.gz"])
def test_a_server_that_never_finishes_meets_the_deadline(
    server, monkeypatch, tmp_path, path, reply
):
    monkeypatch.setenv(downloads.DEADLINE_VARIABLE, "0.5")
    server.replies[path] = reply
    with pytest.raises(UnavailableError, match="no full reply"):
        download_streets(HERE, 500) if path == "/interpreter" else download_weather(HERE)
    assert not [file for file in tmp_path.rglob("*") if file.is_file()]


def test_a_busy_server_is_asked_again_and_the_user_is_told(server, capsys):
    server.replies["/search"] = [(429, b""), nominatim_reply()]
    server.replies["/interpreter"] = [(504, b""), overpass_reply(remark="?"), overpass_reply()]
    assert download_streets("Gridville", 500).exists()
    said = capsys.readouterr().err
    assert "Downloading the position of Gridville; waiting up to 120 s." in said
    assert said.count("to ask again") == 3
    assert osmnx.settings.requests_kwargs == {}


def test_a_server_that_asks_for_a_wait_past_the_deadline_is_left_alone(server):
    server.replies["/interpreter"] = 429, b"", ("Retry-After", 3600)
    with pytest.raises(UnavailableError, match="429"):
        download_streets(HERE, 500)
    assert len(server.requests) == 1


@pytest.mark.parametrize("fault", [{"source": "dwd_mosmix"}, {"dry": ""}, {"dry": -1}])
def test_a_station_with_forecasts_or_a_thin_quantity_gives_way(server, fault):
    server.replies |= {f"/{year}/NEAR0.csv.gz": daily_reply(year, **fault) for year in YEARS}
    assert "At NEXT0" in read_weather(download_weather(HERE)).reading


def test_a_quantity_that_no_station_covers_gives_no_events(server):
    server.replies |= {f"/{year}/NEXT0.csv.gz": daily_reply(year, dry="") for year in YEARS}
    assert set(seasonal_rates(read_weather(download_weather(HERE)))) == {"snow", "heat", "wind"}


def test_downloads_need_no_cache_folder(server, tmp_path):
    (tmp_path / "xor-smoo").write_text("not a folder")
    assert read_weather(download_weather(HERE)).series["heat"]


def test_no_station_nearby(server):
    with pytest.raises(UnavailableError, match="no station within"):
        download_weather((0.0, 0.0))


def test_a_preset_without_a_data_directory_is_downloaded(server):
    assert len(presets.preset_scenario("road-500", None).events) == 12


def test_a_point_gets_its_own_weather_for_the_years_asked(server):
    _, weather = Sources(point=f"{LATITUDE},{LONGITUDE}", radius=500, years="2021").load()
    assert {day.year for day in weather.series["heat"]} == {2021}
