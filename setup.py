"""List the packages, which pyproject.toml cannot do when one of them is kept under another name."""

from setuptools import find_packages, setup

code = find_packages(include=["xor_smoo*", "baselines*", "experiments*"])
setup(packages=[*code, "experiments.data"], package_dir={"": ".", "experiments.data": "data"})
