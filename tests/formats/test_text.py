import bz2
import gzip
import lzma
import os

import pytest

from xor_smoo.errors import InputError
from xor_smoo.formats.text import read_text, write_atomically


def test_words_and_lines_survive_any_way_of_saving(write, saved):
    lines = read_text(write("a", saved("c Zürich 東京\n1 2\n"))).split("\n")
    assert [line.split() for line in lines if line.strip()] == [["c", "Zürich", "東京"], ["1", "2"]]


def test_legacy_encoding_is_read_unless_strict(write):
    path = write("a", "one\n20 °C".encode("cp1252"))
    assert read_text(path) == "one\n20 °C"
    with pytest.raises(InputError, match="a:2: not valid UTF-8"):
        read_text(path, strict=True)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (gzip.compress(b"p cnf 1 1\n1 0\n")[:-6], "damaged or cut short"),
        (gzip.compress(b"1 0\n")[:10] + b"\xff" * 20, "damaged or cut short"),
        (lzma.compress(b"1 0\n")[:-6], "xz data is damaged"),
        (lzma.compress(b"1 0\n")[:12] + b"\xff" * 40, "xz data is damaged"),
        (bz2.compress(b"1 0\n")[:10] + b"\xff" * 40, "bzip2 data is damaged"),
        (b"PK\x03\x04\0\0", "not a text file"),
        ("1 0\n".encode("utf-16")[:-1], "not valid UTF-16"),
    ],
    ids=["cut gzip", "bad gzip", "cut xz", "bad xz", "bad bzip2", "zip", "cut UTF-16"],
)
def test_unreadable_content_is_named(write, content, cause):
    with pytest.raises(InputError, match=cause):
        read_text(write("a", content))


def test_missing_file_and_folder_are_named(tmp_path):
    for path in (tmp_path / "absent", tmp_path):
        with pytest.raises(InputError, match=f"{path.name}: cannot read"):
            read_text(path)


def test_write_makes_folders_and_replaces(tmp_path):
    path = tmp_path / "new" / "file"
    write_atomically(path, b"old")
    write_atomically(path, "γ\n")
    assert path.read_bytes() == "γ\n".encode()
    assert list(path.parent.iterdir()) == [path]


def test_failed_write_keeps_the_old_file(write, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    path = write("file", "old")
    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(InputError, match="file: cannot write the file: No space left"):
        write_atomically(path, "new")
    assert path.read_text() == "old"
    assert list(path.parent.iterdir()) == [path]
