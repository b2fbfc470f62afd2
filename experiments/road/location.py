"""A place on Earth, as people write it."""

from xor_smoo.errors import InputError

Location = tuple[float, float]
"""Latitude and longitude, in degrees."""


def check_location(where: Location) -> None:
    if not (abs(where[0]) <= 90 and abs(where[1]) <= 180):
        raise InputError(f"{where} is not a latitude and a longitude")
