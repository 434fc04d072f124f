"""The table and the calibration plot of a replayed log."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from srp_gym.live.replay import Replay
from srp_gym.report.style import Look
from srp_gym.report.table import TEXT, Table

_BINS = 10
_FEWEST_IN_A_BIN = 10


def replay_table(replay: Replay) -> Table:
    scores = replay.as_json()
    ranked = sorted(scores["agents"].items(), key=lambda item: item[1]["log_loss"])
    rows = [
        [name, own["log_loss"], _text(own["against_constant"]), _text(own["against_best"])]
        for name, own in ranked
    ]
    rows[0][-1] = ""
    rows.append(["A constant forecast", scores["constant"]["log_loss"], "", ""])
    columns = {"Estimator": TEXT, "Log-loss": ".4f", "Less the constant's": TEXT}
    note = (
        f"Log-loss is in bits for each {replay.unit}, and lower is better. Differences have paired "
        f"95% intervals. The constant is the share of all these {replay.unit}s that worked."
    )
    title = f"Forecasts of {len(replay.worked):,} {replay.unit}s"
    return Table("replay", title, columns | {"Less the best's": TEXT}, rows, note)


def calibration_figure(replay: Replay) -> Figure:
    """Outcomes are grouped by the chance that they had. A good forecast is on the diagonal."""
    look = Look(None, {}, is_for_paper=False)
    axes = look.axes((7.5, 5))
    axes.plot([0, 1], [0, 1], color="0.7", linewidth=1)
    fewest = min(_FEWEST_IN_A_BIN, len(replay.worked) // _BINS + 1)
    for name, style in look.styles(replay.forecasts).items():
        bins = np.minimum(replay.forecasts[name] * _BINS, _BINS - 1).astype(np.int64)
        counts = np.bincount(bins)
        given, worked = (
            np.bincount(bins, values)[counts >= fewest] / counts[counts >= fewest]
            for values in (replay.forecasts[name], replay.worked)
        )
        axes.plot(given, worked, label=look.name(name), **style)
    axes.set(xlabel="Chance that was forecast", ylabel=f"Share of those {replay.unit}s that worked")
    axes.set_title(f"Calibration, in bins of at least {fewest} {replay.unit}s", fontsize=10)
    look.finish(axes)
    figure: Any = axes.figure
    return figure


def _text(paired: dict[str, Any]) -> str:
    if paired["interval"] is None:
        return f"{paired['difference']:+.4f} (too few to say more)"
    low, high = paired["interval"]
    return f"{paired['difference']:+.4f} ({low:+.4f} to {high:+.4f})"
