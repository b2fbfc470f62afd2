"""Decide which months are summer."""

from experiments.road.streets.network import Streets
from experiments.road.weather.rates import Hemisphere, Weather
from experiments.road.weather.seasons import evident_hemisphere
from xor_smoo.errors import InputError

_OPTIONS = "--hemisphere north or --hemisphere south"


def find_hemisphere(streets: Streets, weather: Weather) -> tuple[Hemisphere, str | None]:
    """Return the streets' hemisphere, and any doubt about it that the user should hear.

    For streets that do not show where they lie, the weather's warm season stands in.
    """
    evident = evident_hemisphere(weather)
    if streets.location is not None:
        hemisphere: Hemisphere = "south" if streets.location[1] < 0 else "north"
        if evident in (None, hemisphere):
            return hemisphere, None
        return hemisphere, (
            f"{weather.name} is warmer in these streets' winter than in their summer. "
            "Check that it is their weather, or pass --hemisphere."
        )
    unplaced = f"{streets.name} has no latitudes and no known crs"
    if evident is None:
        raise InputError(f"{unplaced}, so its seasons are unknown; pass {_OPTIONS}")
    return evident, (
        f"{unplaced}, so summer is taken to be the weather's warmer season. "
        f"To settle it, pass {_OPTIONS}."
    )
