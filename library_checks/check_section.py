"""Usage: check_section.py LIBRARY. Runs its script in examples/libraries on every form."""

import sys
from functools import partial
from importlib.metadata import version
from typing import Any

import numpy as np
from page import sections
from watching import Watched, watched

from srp_gym.wrappers import EdgeScoreActions, ListedPathActions

FORMS = {"step-wise": None, "listed paths": ListedPathActions, "edge scores": EdgeScoreActions}


def check_learning(expected: bool) -> str:
    played = [np.array_split(env.regrets, 4) for env in watched if len(env.regrets) >= 4]
    assert played, "no episodes were played"
    first, last = np.array([[quarters[0].mean(), quarters[-1].mean()] for quarters in played]).T
    assert not expected or (last < first).all(), f"nothing was learnt: {first} to {last}"
    return f"regret per episode {first.mean():.3f} to {last.mean():.3f}"


def check_replay(name: str = "srp/random-v0") -> str:
    import minari

    dataset = minari.load_dataset(name)
    env = dataset.recover_environment()
    for seed, episode in enumerate(dataset):
        observation, info = env.reset(seed=seed)
        steps = [(observation, info), *(env.step(action)[::4] for action in episode.actions)]
        np.testing.assert_equal(episode.observations, [seen for seen, _ in steps])
        np.testing.assert_equal(episode.infos, {k: [one[k] for _, one in steps] for k in info})
    assert len(dataset) == len(watched[0].regrets) > 0
    minari.delete_dataset(name)
    return f"{len(watched[0].regrets)} episodes replay"


def refuse_the_network(event: str, arguments: tuple[Any, ...]) -> None:
    if event in ("socket.bind", "socket.connect") and isinstance(arguments[1], tuple):
        if arguments[1][0] not in ("127.0.0.1", "::1", "localhost"):
            raise RuntimeError(f"{event} to {arguments[1]}: the checks stay on loopback")
    elif event == "subprocess.Popen" and "gcs_server" in str(arguments[1]):
        raise RuntimeError("the checks start no Ray cluster")


def main(name: str) -> None:
    sys.addaudithook(refuse_the_network)
    section, page = sections()[name], dict[str, Any](__name__="page")
    exec(compile(section.code, f"<{name}>", "exec"), page)
    packages = [package.partition("[")[0] for package in [*section.packages, "gymnasium"]]
    print(", ".join(f"{package} {version(package)}" for package in packages))
    for form, actions in FORMS.items():
        watched.clear()
        regret = page["train"](partial(lambda one: Watched(page["make_env"](one)), actions))
        recorded = sum(env.get_wrapper_attr("total_regret")() for env in watched)
        # A library may count, or leave out, an episode that is cut off. One costs at most 1.
        assert abs(regret - recorded) <= len(watched) < recorded, (regret, recorded)
        # Random scores nearly always choose the direct edge, so a short run has little to go on.
        learns = actions is not EdgeScoreActions
        print(f"{name}, {form}: {check_replay() if name == 'Minari' else check_learning(learns)}")


if __name__ == "__main__":
    main(sys.argv[1])
