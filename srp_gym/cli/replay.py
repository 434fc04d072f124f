"""The `replay` command."""

import json
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

from srp_gym.cli.options import Words, check_outputs
from srp_gym.cli.output import say, show
from srp_gym.cli.route import NetworkOptions


def replay(
    *,
    log: Path,
    network: str | None = None,
    agents: Words | None = None,
    source: str | None = None,
    as_json: Annotated[bool, Parameter(name="--json")] = False,
    draw: Path | None = None,
    options: NetworkOptions | None = None,
) -> None:
    """Compare how well estimators predict each hop of your own log.

    Args:
        log: A CSV of route,hops or route,success or source,target,success, or LND's listpayments.
        network: A file of links. By default the log's own links.
        agents: By default PathTrack PathDetour LND MRHOF, or for a log with amounts, PathTrack and
            the four Lightning estimators. A half_life is in seconds if the log has times.
        source: The node that wrote an LND log, if the network lacks its channels' ids.
        as_json: Print JSON.
        draw: Write a calibration plot to this new .png, .pdf or .svg file.
    """
    from srp_gym.live import replay as replaying

    check_outputs(draw)
    flags = (options or NetworkOptions()).keywords(network)
    given = {name: value for name, value in flags.items() if value is not None}
    result = replaying.replay(log, network, agents, source, **given)
    if draw:
        from srp_gym.report.calibration import calibration_figure
        from srp_gym.report.document import save_figure

        save_figure(calibration_figure(result), draw)
    if as_json:
        say(json.dumps(result.as_json()))
    else:
        from srp_gym.report.calibration import replay_table

        say(*result.lines(), "")
        show(replay_table(result))
