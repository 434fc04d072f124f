"""The `inspect` command."""

from pathlib import Path

from srp_gym.cli.options import Problem, check_outputs
from srp_gym.cli.output import say
from srp_gym.envs.registry import make_instance


def inspect(
    network: str,
    /,
    *,
    instance_seed: int = 0,
    draw: Path | None = None,
    save: Path | None = None,
    problem: Problem | None = None,
) -> None:
    """Show what a file or an env holds, and its best path.

    Args:
        network: A file, a name such as zoo:Abilene, or an env id.
        instance_seed: The seed of the topology to show.
        draw: Write a picture to this new .png, .pdf or .svg file.
        save: Write the instance to this new JSON file.
    """
    from srp_gym.networks.readers.saved import save_instance
    from srp_gym.report.inspection import describe, read_once

    check_outputs(draw, save)
    is_id = network.rpartition(":")[2].upper().startswith("SRP-") and not Path(network).exists()
    env_args, lines = read_once((problem or Problem()).env_args(None if is_id else network))
    say(*lines)
    seed = env_args.pop("instance_seed", instance_seed)
    instance = make_instance(network if is_id else "SRP-Custom-v0", seed, **env_args)
    say(*describe(instance))
    if draw:
        from srp_gym.report.document import save_figure

        save_figure(instance.plot(), draw)
    if save:
        save_instance(instance, save)
