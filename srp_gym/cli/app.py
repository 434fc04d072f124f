"""The `srp-gym` command. Each command imports what it needs, so that `--help` is quick."""

import atexit
import functools
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from cyclopts import App, CycloptsError, MissingArgumentError, Parameter

from srp_gym.cli.catalogue import list_everything
from srp_gym.cli.compile import compile_agents
from srp_gym.cli.inspect import inspect
from srp_gym.cli.output import complain
from srp_gym.cli.replay import replay
from srp_gym.cli.route import route
from srp_gym.cli.sweeps import paper, report, run
from srp_gym.cli.tune import tune
from srp_gym.errors import SRPError
from srp_gym.shadowing import guard_numba_import

app = App(
    name="srp-gym",
    help="Benchmark agents on Stochastic Reset Pathfinding.",
    default_parameter=Parameter(negative=()),
    result_action="return_value",
    suppress_keyboard_interrupt=False,
)
app.command(run, sort_key=0)
app.command(paper, sort_key=1)
app.command(report, sort_key=2)
app.command(inspect, sort_key=3)
app.command(route, sort_key=4)
app.command(replay, sort_key=5)
app.command(tune, sort_key=6)
app.command(compile_agents, name="compile", sort_key=7)
app.command(list_everything, name="list")


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Exits with 0, 1 if runs failed, 2 for bad input, or 130 for Ctrl-C."""
    sys.path.append(os.getcwd())  # for `module:Class` and `module:env`; last, so it shadows nothing
    guard_numba_import()
    # Garbage collection of the imported modules' objects would take a quarter of a short command.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    try:
        with warnings.catch_warnings():
            warn_once = functools.cache(functools.partial(complain, "warning"))
            warnings.showwarning = lambda message, *_, **__: warn_once(str(message))
            status = app(arguments, exit_on_error=False, print_error=False)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 1
    except (
        MissingArgumentError
    ) as error:  # often caused by an unknown option, which it does not name
        others = [word for word in error.unused_tokens or () if word.startswith("--")]
        complain("error", f"Unknown option: {others[0]}. {error}" if others else error)
        status = 2
    except (SRPError, CycloptsError, OSError) as error:
        complain("error", " ".join(str(error).split("\n")))
        status = 2
    except KeyboardInterrupt:
        complain("interrupted", "finished runs are stored; run the same command to go on")
        status = 130
    sys.exit(status or 0)
