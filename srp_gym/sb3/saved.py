"""The policy in a file that any SB3 algorithm saved. Loading runs its pickle."""

import os
import warnings
from typing import Any

from gymnasium import spaces
from stable_baselines3.common.save_util import load_from_zip_file

from srp_gym.errors import SRPError
from srp_gym.text import shortened


def load_policy(file: str | os.PathLike[str]) -> Any:
    """The file does not name its algorithm, so only its policy is built."""
    try:
        data, weights, _ = load_from_zip_file(os.fspath(file), device="cpu")
        if not data:
            raise ValueError("it holds no model")
        options = data["policy_kwargs"] | ({"use_sde": True} if data.get("use_sde") else {})
        rate = [] if "n_delta" in data else [lambda _: 0.0]  # ARS's policies take none
        policy = data["policy_class"](
            data["observation_space"], data["action_space"], *rate, **options
        )
        policy.load_state_dict(weights["policy"])
    except Exception as error:  # a pickle may raise anything
        cause = shortened(str(error))
        raise SRPError(f"cannot load {file} as a Stable-Baselines3 model: {cause}") from None
    was_normalised = data.get("_last_original_obs") is not None
    if was_normalised and isinstance(policy.observation_space, spaces.Dict):
        warnings.warn(
            f"{file} was trained under VecNormalize, whose statistics it does not hold. If they "
            "changed its observations, load it with that env and give it to policy_agent.",
            stacklevel=2,
        )
    return policy
