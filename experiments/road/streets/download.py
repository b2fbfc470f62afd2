"""Fetch streets through OSMnx, once, into the user's cache."""

import math
import tempfile
import threading
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from experiments import downloads
from experiments.downloads import DownloadError
from experiments.road.location import Location, check_location
from xor_smoo.errors import InputError, UnavailableError
from xor_smoo.formats.text import write_atomically

_SETTINGS_LOCK = threading.Lock()  # an attempt that was left behind may still hold the settings


def download_streets(where: str | Location, radius: float | None) -> Path:
    """Return a GraphML file of the drive network at a named place or a point.

    It covers a square that reaches `radius` metres each way, or without one the place's boundary.
    """
    if radius is not None and not 0 < radius < math.inf:
        raise InputError(f"radius must be positive, not {radius}")
    if not isinstance(where, str):
        check_location(where)
        if radius is None:
            raise InputError("a point needs a --radius")
    file = downloads.cached("streets", (where, radius and float(radius)), ".graphml")
    if not file.exists():
        import osmnx

        try:
            graph = _fetch(where, radius)
        except DownloadError as error:
            raise UnavailableError(
                f"no streets for {where!r}: {error}; pass a GraphML file with --graph, "
                "or a preset's files with --data-dir"
            ) from None
        with tempfile.TemporaryDirectory() as scratch:
            osmnx.save_graphml(graph, draft := Path(scratch, file.name))
            write_atomically(file, draft.read_bytes())
    return file


def _fetch(where: str | Location, radius: float | None) -> Any:
    import osmnx

    place: Any = where
    if isinstance(where, str):
        locate = partial(osmnx.geocode_to_gdf if radius is None else osmnx.geocode, where)
        place = _ask(f"the position of {where}", locate, downloads.SILENCE_SECONDS)
    if radius is None:
        streets = partial(osmnx.graph_from_polygon, place.union_all(), network_type="drive")
    else:
        streets = partial(osmnx.graph_from_point, place, radius, network_type="drive")
    return _ask("streets from OpenStreetMap", streets, math.inf)


def _ask(what: str, request: Callable[[], Any], silence: float) -> Any:
    return downloads.download(what, partial(_attempt, request, silence))


def _attempt(request: Callable[[], Any], silence: float, deadline: float) -> Any:
    """Make a request through OSMnx, which by itself retries without end and takes any reply.

    Its own cache is in the working directory. Offline, its wait for a free slot takes a minute,
    and it asks a third party to resolve the server's name.
    """
    from osmnx import settings

    seconds = math.ceil(min(silence, deadline - time.monotonic()))
    hooks = {"response": partial(_vet, deadline)}
    with (
        _SETTINGS_LOCK,
        downloads.configured(
            settings,
            use_cache=False,
            overpass_rate_limit=False,
            doh_url_template=None,
            requests_kwargs={**settings.requests_kwargs, "hooks": hooks},
            requests_timeout=max(1, seconds),
        ),
    ):
        downloads.check_deadline(deadline)
        try:
            return request()
        except OSError as error:
            raise downloads.connection_failure(error) from error
        except (ValueError, TypeError, KeyError) as error:  # as for a place that is not found
            raise DownloadError(str(error), transient=False) from error


def _vet(deadline: float, response: Any, **_: object) -> None:
    """Stop a reply that is not whole before OSMnx sees it."""
    if response.is_redirect:
        return
    if response.status_code != 200:
        raise downloads.status_failure(response.status_code, response.headers.get("Retry-After"))
    try:
        content = response.json()
    except ValueError:
        raise DownloadError("the reply was cut short, or is not JSON") from None
    downloads.check_deadline(deadline)
    # Overpass reports a time-out or a lack of memory in this way, after what it had found by then.
    if isinstance(content, dict) and "remark" in content:
        raise DownloadError(f"the reply is partial ({content['remark']})")
