import itertools

import gymnasium
import numpy as np
import pytest
from matplotlib import pyplot
from support import instance_of, make

import srp_gym
from srp_gym.rendering.picture import Picture

BROKEN = instance_of(
    [("s", "$x_1^$", 1), ("$x_1^$", "g", 0), ("s", "\x1b[2J", 1), ("\x1b[2J", "g", 1)]
)


def failure_pixels(frame):
    return (frame == (0xD5, 0x5E, 0x00)).all(axis=2).sum()


def test_the_picture_shows_where_the_attempt_failed():
    env = make("SRP-Custom-Bandit-v0", instance=BROKEN, render_mode="rgb_array")
    env.reset(seed=0)
    frames = [env.render()]
    for path in ((2, 3), (0, 1)):
        env.step(path)
        frames.append(env.render())
    start, arrived, failed = frames
    assert (start.shape, start.dtype) == ((640, 640, 3), np.uint8)
    assert not np.array_equal(start, arrived)
    assert failure_pixels(failed) > 2 * failure_pixels(arrived)


def test_no_city_name_hides_another():
    picture = Picture([srp_gym.make_instance("SRP-SURFnet-v0")])
    picture.pixels()
    boxes = [label.get_window_extent() for label in picture.figure.axes[0].texts]
    assert len(boxes) == 25
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))


def test_ansi_tells_the_attempt_as_plain_text():
    env = make("SRP-Custom-v0", instance=BROKEN, render_mode="ansi")
    env.reset(seed=0)
    env.step(0)
    env.step(0)
    assert env.render() == "s to g: s -> $x_1^$ -x-> g (link failed)\n"
    env.reset()
    env.step(1)
    assert env.render() == "s to g: s -> \\x1b[2J (on the way)\n"


def test_human_mode_opens_one_window_and_closes_it():
    env = make("SRP-PathTrap-v0", render_mode="human")
    env.reset(seed=0)
    env.step(0)
    assert len(pyplot.get_fignums()) == 1
    env.close()
    assert not pyplot.get_fignums()


def test_record_video(tmp_path):
    env = make("SRP-SURFnet-v0", render_mode="rgb_array")
    env = gymnasium.wrappers.RecordVideo(env, tmp_path / "videos")
    env.reset(seed=0)
    env.step(0)
    env.close()
    assert next(tmp_path.glob("videos/*.mp4")).stat().st_size > 1000


@pytest.mark.parametrize("nodes", [30, 500])
def test_teams_and_vector_envs_draw_networks_with_no_positions(nodes):
    team = srp_gym.parallel_env("SRP-Lightning-v0", nodes=nodes, render_mode="rgb_array")
    team.reset(seed=0)
    team.step(dict.fromkeys(team.agents, 0))
    envs = gymnasium.make_vec("SRP-Lightning-v0", 2, nodes=nodes, render_mode="rgb_array")
    envs.reset(seed=0)
    envs.step(np.zeros(2, int))
    assert all(frame.std() > 5 for frame in [team.render(), *envs.render()])
