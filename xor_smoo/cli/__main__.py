"""`python -m xor_smoo.cli` is the `xor-smoo` command."""

from xor_smoo.cli.main import main

if __name__ == "__main__":
    main()
