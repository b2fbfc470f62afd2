from pathlib import Path

import pytest

SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The folder of reference files that may not be redistributed; tests skip without it."""
    if not (SHARED / "cases").is_dir():
        pytest.skip("the reference files are not beside the checkout")
    return SHARED
