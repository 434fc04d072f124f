"""RecurrentPPO and QRDQN from sb3-contrib. It needs `pip install sb3-contrib`."""

from collections.abc import Callable
from typing import Any

import gymnasium
from sb3_contrib import QRDQN, RecurrentPPO

from srp_gym.sb3 import RecordCallback


def train(make_env: Callable[[], Any]) -> float:
    settings: dict[str, Any] = {"learning_rate": 0.01, "batch_size": 128, "seed": 0}
    recurrent: dict[str, Any] = {
        "n_steps": 128,
        "n_epochs": 2,
        "policy_kwargs": {"lstm_hidden_size": 16},
    }
    quantiles: dict[str, Any] = {
        "target_update_interval": 100,
        "policy_kwargs": {"n_quantiles": 10},
    }
    models: list[Any] = [RecurrentPPO("MlpLstmPolicy", make_env(), **recurrent, **settings)]
    if isinstance(models[0].action_space, gymnasium.spaces.Discrete):
        models.append(QRDQN("MlpPolicy", make_env(), **quantiles, **settings))
    regret = 0.0
    for model in models:
        record = RecordCallback()
        model.learn(1024, record)
        print(type(model).__name__, record.convergence())
        regret += record.total_regret()
    return regret


if __name__ == "__main__":
    from forms import make_env

    print(f"Regret {train(make_env):.1f}")
