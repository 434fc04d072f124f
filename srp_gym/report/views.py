"""The tables and figures behind `summary`, `plot` and notebooks. `display.view` loads them."""

from srp_gym.kernel.arrays import Floats
from srp_gym.problem.instance import Instance
from srp_gym.problem.topology import Topology
from srp_gym.report.document import as_html
from srp_gym.report.inspection import instance_table
from srp_gym.report.maps import Rows, estimates_figure, instance_figure
from srp_gym.report.scores import score_table
from srp_gym.report.suite_report import score_figure
from srp_gym.report.summaries import summary_table
from srp_gym.report.sweep_report import results_figure
from srp_gym.report.table import AMOUNT, TEXT, Table

__all__ = [
    "as_html",
    "estimates_figure",
    "instance_figure",
    "instance_html",
    "results_figure",
    "router_html",
    "score_figure",
    "score_table",
    "summary_table",
]
_LINKS_SHOWN = 10


def instance_html(instance: Instance) -> str:
    return as_html(instance_table(instance), instance_figure(instance))


def router_html(topology: Topology, rows: Rows, title: str, positions: Floats | None) -> str:
    columns = dict.fromkeys(["source", "target"], TEXT)
    columns |= dict.fromkeys(["tries", "successes", "reliability", "low", "high"], AMOUNT)
    most_tried = sorted(rows, key=lambda row: -row["tries"])[:_LINKS_SHOWN]
    cells = [[row[name] for name in columns] for row in most_tried]
    table = Table("links", title, columns, cells, "The links tried most, with 90% intervals.")
    return as_html(table, estimates_figure(topology, rows, (), "Estimates", positions))
