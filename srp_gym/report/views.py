"""What `display.view` offers: the tables and pictures behind `summary`, `plot` and a notebook."""

from srp_gym.problem.instance import Instance
from srp_gym.report.document import as_html
from srp_gym.report.inspection import instance_table
from srp_gym.report.maps import instance_figure
from srp_gym.report.scores import score_table
from srp_gym.report.suite_report import score_figure
from srp_gym.report.summaries import summary_table
from srp_gym.report.sweep_report import results_figure

__all__ = [
    "as_html",
    "instance_figure",
    "instance_html",
    "results_figure",
    "score_figure",
    "score_table",
    "summary_table",
]


def instance_html(instance: Instance) -> str:
    return as_html(instance_table(instance), instance_figure(instance))
