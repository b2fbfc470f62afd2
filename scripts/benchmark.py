"""Measure speed and quality, and print Markdown tables. Run it on an idle machine."""

import typer

from experiments.benchmark.command import benchmark
from xor_smoo.cli.terminal import launch

if __name__ == "__main__":
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)
    app.command()(benchmark)
    launch(app, "benchmark.py")
