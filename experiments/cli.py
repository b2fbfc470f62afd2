"""The `xor-smoo-experiments` command."""

from experiments.campaign.command import compare, reproduce
from experiments.report.command import report
from experiments.road.command import road
from experiments.supply.command import supply
from xor_smoo.cli.terminal import application, launch

app = application("Solve the paper's scenarios, rerun its experiments, and compare with pymoo.")
for command in (supply, road, reproduce, compare, report):
    app.command()(command)


def main() -> None:
    launch(app, "xor-smoo-experiments")


if __name__ == "__main__":
    main()
