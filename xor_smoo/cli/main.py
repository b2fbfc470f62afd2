"""The `xor-smoo` command."""

from xor_smoo.cli.choosing import pick, plot, report
from xor_smoo.cli.evaluating import evaluate
from xor_smoo.cli.network import network
from xor_smoo.cli.solving import export_query, solve
from xor_smoo.cli.starter import init
from xor_smoo.cli.terminal import application, launch
from xor_smoo.cli.verify import verify

app = application("Stochastic multi-objective optimisation with proved approximation factors.")
for command in (init, solve, network, pick, plot, report, evaluate, verify, export_query):
    app.command()(command)


def main() -> None:
    launch(app, "xor-smoo")
