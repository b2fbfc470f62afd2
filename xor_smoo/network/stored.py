"""network.json: the network beside its result, from which `pick` lists and draws a plan."""

from pathlib import Path

from pydantic import BaseModel, ValidationError

from xor_smoo.errors import InputError
from xor_smoo.formats.text import read_text, write_atomically
from xor_smoo.network.model import Network

NETWORK_FILE = "network.json"
_FORMAT = 1


class _Header(BaseModel):
    format: int


class _Stored(_Header):
    problem: str
    network: Network


def save_network(network: Network, fingerprint: str, directory: Path) -> None:
    stored = _Stored(format=_FORMAT, problem=fingerprint, network=network)
    write_atomically(directory / NETWORK_FILE, stored.model_dump_json())


def load_network(fingerprint: str, directory: Path) -> Network:
    """Read the network of the problem with this fingerprint."""
    path = directory / NETWORK_FILE
    if not path.exists():
        raise InputError(f"has no {NETWORK_FILE}, which `xor-smoo network` writes", directory)
    text = read_text(path)
    try:
        if (found := _Header.model_validate_json(text).format) != _FORMAT:
            raise InputError(f"is in format {found}, but this version reads {_FORMAT}", path)
        stored = _Stored.model_validate_json(text)
    except ValidationError as error:
        raise InputError(f"is damaged: {error.errors()[0]['msg']}", path) from None
    if stored.problem != fingerprint:
        raise InputError("is left from another problem than the result's", path)
    return stored.network
