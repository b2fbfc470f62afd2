"""The `xor-smoo` command."""
