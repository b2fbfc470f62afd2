"""Reading text however it was saved, and writing files that are never left half done."""

import codecs
import io
import os
import re
import uuid
import zlib
from collections.abc import Iterator
from importlib import import_module
from os import PathLike
from pathlib import Path

from xor_smoo.errors import InputError
from xor_smoo.formats.limits import FILE_BYTES

COMPRESSED = (".gz", ".xz", ".bz2", ".lzma")

# How the data starts, and the module that unpacks it.
_PACKINGS = {
    "gzip": (rb"\x1f\x8b", "gzip"),
    "xz": (rb"\xfd7zXZ\0", "lzma"),
    "bzip2": (rb"BZh[1-9](1AY&SY|\x17rE8P)", "bz2"),
    "lzma": (rb"\]\0\0", "lzma"),
}
_CHUNK = 2**20
# UTF-32 comes first, because its little-endian mark starts with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}


def read_text(path: str | PathLike[str], *, strict: bool = False) -> str:
    """Read a text file, compressed or not, in UTF-8 or UTF-16, with every line break made "\\n".

    Parameters
    ----------
    strict
        Refuse a file that is not Unicode. By default it is read as Windows-1252, which is safe
        where only comments can hold anything but ASCII.
    """
    try:
        data = _read_bytes(Path(path))
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", path) from error
    text = _decode(data, Path(path), strict)
    if "\0" in text:
        raise InputError("not a text file; unpack any archive but gzip, xz or bzip2 first", path)
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def plain_name(path: Path) -> str:
    """Return a file's name without the suffix of its compression."""
    return path.stem if path.suffix.lower() in COMPRESSED else path.name


def write_atomically(path: str | PathLike[str], data: str | bytes) -> None:
    """Replace a file in one step, making its folder if need be. Text is written as UTF-8."""
    target = Path(path)
    draft = target.parent / f".{uuid.uuid4().hex}.part"
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            with draft.open("xb") as file:
                file.write(data.encode() if isinstance(data, str) else data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", path) from error


def _read_bytes(path: Path) -> bytes:
    with path.open("rb") as file:
        FILE_BYTES.check(path.stat().st_size, path)
        data = b"".join(_chunks(file, path))
    kind = next((kind for kind, (mark, _) in _PACKINGS.items() if re.match(mark, data)), None)
    if kind is None:
        return data
    module = import_module(_PACKINGS[kind][1])
    try:
        # A first pass keeps nothing, so a small file that unpacks to a huge one costs no memory.
        for _ in _chunks(module.open(io.BytesIO(data)), path):
            pass
        return b"".join(_chunks(module.open(io.BytesIO(data)), path))
    except (OSError, EOFError, zlib.error, getattr(module, "LZMAError", EOFError)) as error:
        raise InputError(f"the {kind} data is damaged or cut short", path) from error


def _chunks(file: io.BufferedIOBase, path: Path) -> Iterator[bytes]:
    size = 0
    while chunk := file.read(_CHUNK):
        size += len(chunk)
        FILE_BYTES.check(size, path)
        yield chunk


def _decode(data: bytes, path: Path, strict: bool) -> str:
    encoding = _encoding(data)
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if encoding == "UTF-8" and not strict:
            return data.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise InputError(f"not valid {encoding}; save the file as UTF-8", path, line) from error


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero half of the first character.
    if data[:2].count(0) == 1:
        return "UTF-16-BE" if data[0] == 0 else "UTF-16-LE"
    return "UTF-8"
