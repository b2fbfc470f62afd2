"""Make the tables and figures again: the same as `xor-smoo-experiments report`."""

import sys

from experiments.cli import main

if __name__ == "__main__":
    sys.argv.insert(1, "report")
    main()
