"""Machine code is kept between processes, and never outlives what it was compiled from."""

import importlib
import shutil
import sys

import pytest

SOURCES = {
    "toy_constants": "STEP = 1",
    "toy_callee": """
from toy_constants import STEP
from xor_smoo.jit import kernel
@kernel
def advance(n): return n + STEP
""",
    "toy_caller": """
import toy_callee
from xor_smoo.jit import kernel
@kernel
def twice(n): return 2 * toy_callee.advance(n)
""",
}


@pytest.fixture
def toy(tmp_path, monkeypatch):
    """Import the toy afresh from a new folder, and return its answer and whether it compiled."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))

    def run(old="", new=""):
        folder = tmp_path / f"copy-{len(list(tmp_path.iterdir()))}"
        folder.mkdir()
        for name, source in SOURCES.items():
            (folder / f"{name}.py").write_text(source.replace(old, new), encoding="utf-8")
            sys.modules.pop(name, None)
        monkeypatch.syspath_prepend(folder)
        twice = importlib.import_module("toy_caller").twice
        return twice(10), bool(twice.stats.cache_misses)

    return run


def test_copies_share_machine_code_and_versions_keep_their_own(toy):
    assert toy() == (22, True)
    assert toy("n + STEP", "n - STEP") == (18, True)
    assert toy("STEP = 1", "STEP = 5") == (30, True)
    assert toy() == (22, False)
    assert toy("n + STEP", "n - STEP") == (18, False)


@pytest.mark.parametrize("damage", [lambda _: b"", lambda b: b[:999] + bytes(64) + b[1063:]])
def test_a_damaged_file_is_replaced(toy, tmp_path, damage):
    toy()
    for path in (tmp_path / "cache").rglob("*.nbc"):
        path.write_bytes(damage(path.read_bytes()))
    assert toy() == (22, True)
    assert toy() == (22, False)


def test_a_temporary_folder_stands_in_for_one_that_cannot_be_written(toy, tmp_path):
    toy()
    shutil.rmtree(tmp_path / "cache")
    (tmp_path / "cache").touch()
    assert toy() == (22, True)
    assert toy() == (22, False)
