"""Rerun the experiments: the same as `xor-smoo-experiments reproduce`."""

import sys

from experiments.cli import main

if __name__ == "__main__":
    sys.argv.insert(1, "reproduce")
    main()
