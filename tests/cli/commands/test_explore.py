"""The minima of a study, also of one that is still running."""

from pathlib import Path

import pytest
from matplotlib.figure import Figure

from fle_asktell.cli.commands.location import locate
from fle_asktell.cli.commands.study import open_study
from fle_asktell.cli.commands.view import view_of
from fle_asktell.reporting.plotting import plot
from tests.cli.support import awk, write_problem

WELLS = awk("print (x * x - 4) ^ 2 + x")


def test_status_and_the_plot_show_the_minima(cli):
    write_problem(WELLS, "explore = true\nmax_evaluations = 120\nseed = 0")
    minima = cli("run", "--json").json["minima"]
    assert [each["x"]["x"] for each in minima] == pytest.approx([-2.03, 1.97], abs=0.01)
    assert minima[0]["confirmed"]
    assert cli("status", "--json").json["minima"] == minima
    assert "minimum  value" in cli("status").out


def test_a_live_study_has_them_too():
    write_problem(WELLS, "explore = true\nseed = 0")
    location = locate(Path("problem.toml"))
    with open_study(location.problem, wait=0) as study:
        while len(study.optimizer.result.minima) < 2:
            for request in study.optimizer.ask():
                study.optimizer.tell(request, (request.x[0] ** 2 - 4) ** 2 + request.x[0])
        study.optimizer.ask()
        result = view_of(location).result
    assert (result.status, len(result.minima)) == ("running", 2)
    assert "minima" in plot(result, Figure().subplots()).get_legend_handles_labels()[1]
