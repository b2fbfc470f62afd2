import subprocess
import sys

import pytest

LINKS = """name,from,to,cost,failure,failure_hardened
<b>dam</b>,well,works,9,0.15,0.01
</script>,works,market,4,0.4,0.05
=new,works,market,6,1,0.02
hill,works,hill,5,0.3,0.03
high,market,hill,2,0.2,0.04
clinic,market,clinic,1,0.25,0.02
"""
NODES = """node,supply,demand,lon,lat
well,1,0,10.0,50.0
works,0,0,10.1,50.0
market,0,9,10.2,50.05
hill,0,14,10.2,49.95
clinic,0,6,10.3,50.05
"""


@pytest.fixture(scope="session")
def command():
    def call(*words, cwd, status=0):
        arguments = [sys.executable, "-m", "xor_smoo.cli", *map(str, words)]
        ended = subprocess.run(arguments, cwd=cwd, capture_output=True, text=True, check=False)
        assert ended.returncode == status, ended.stdout + ended.stderr
        return ended.stdout + ended.stderr

    return call


@pytest.fixture(scope="session")
def valley(tmp_path_factory, command):
    """A folder with a small network's tables, and its result in `out`."""
    folder = tmp_path_factory.mktemp("valley")
    (folder / "links.csv").write_text(LINKS)
    (folder / "nodes.csv").write_text(NODES)
    (folder / "today.csv").write_text("name\nhill\n'=new\n")
    command("network", "links.csv", "--nodes", "nodes.csv", "--start", "today.csv", cwd=folder)
    return folder
