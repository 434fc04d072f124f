"""What the Stable-Baselines3 agents share. Torch loads only when one is made."""

from collections.abc import Callable
from typing import IO, Any, ClassVar

import gymnasium
from gymnasium.vector import VectorEnv

from srp_gym import Instance, SRPError, Topology
from srp_gym.errors import check_integer, check_names, import_extra, parameters_of
from srp_gym.kernel.arrays import Path

ENDLESS = 10**15  # the steps asked of SB3; a callback stops it when the episodes are used up
_SET_BY_THE_HARNESS = "policy", "env", "seed", "tensorboard_log", "_init_setup_model"


class SB3Agent:
    """An SB3 algorithm on the native vector env.

    Its parameters are `n_envs`, `net_arch`, `credit_steps`, and every keyword argument of the
    algorithm. With `credit_steps` above 0 it trains under `VectorPartialCredit`, which changes the
    reward until it has faded over that many steps. Regret still counts real deliveries.
    """

    algorithm: ClassVar[str]  # "module:Class"
    defaults: ClassVar[dict[str, Any]]
    _credit_steps = 0  # for pickles of version 0.2

    def __init__(self, topology: Topology, seed: int | None = None, **parameters: Any) -> None:
        module, name = self.algorithm.split(":")
        algorithm = getattr(import_extra(module, "sb3", name), name)
        from srp_gym.sb3.greedy import CachedGreedyPath

        known = [*self.defaults, *parameters_of(algorithm, skip=_SET_BY_THE_HARNESS)]
        check_names(f"{name} parameter", parameters, known)
        settings = {"device": "cpu", **self.defaults, **parameters}
        self.n_envs = check_integer("n_envs", settings.pop("n_envs"))
        self._credit_steps = check_integer("credit_steps", settings.pop("credit_steps", 0), low=0)
        self._translate(settings)
        seed = None if seed is None else check_integer("a seed", seed, 0, 2**32 - 1)
        try:
            self.model = algorithm("MlpPolicy", self._spaces_of(topology), seed=seed, **settings)
        except (AssertionError, RuntimeError, TypeError, ValueError) as error:
            raise SRPError(f"{name} refuses its parameters: {error}") from error
        self.greedy_path: Callable[[], Path | None] = CachedGreedyPath(self.model, topology)

    def learn(
        self,
        envs: VectorEnv[Any, Any, Any],
        keep_going: Callable[[], bool],
        log_dir: str | None = None,
    ) -> None:
        from stable_baselines3.common.logger import Logger, configure
        from stable_baselines3.common.vec_env import VecMonitor

        from srp_gym.sb3 import VecEnvAdapter
        from srp_gym.sb3.threads import one_thread
        from srp_gym.wrappers import VectorPartialCredit

        if self._credit_steps:
            envs = VectorPartialCredit(envs, self._credit_steps)
        adapter = VecEnvAdapter(envs)
        self.model.set_env(VecMonitor(adapter) if log_dir else adapter)
        self.model.get_env().seed(self.model.seed)
        self.model.set_logger(configure(log_dir, ["tensorboard"]) if log_dir else Logger(None, []))
        logs_regret = log_dir is not None and adapter.has_attr("total_regret")

        def after_step(*_: Any) -> bool:
            if logs_regret:
                self.model.logger.record("srp/episodes", adapter.env_method("episodes")[0])
                self.model.logger.record("srp/regret", adapter.env_method("total_regret")[0])
            return keep_going()

        try:
            with one_thread():
                self.model.learn(ENDLESS, callback=after_step)
            self.model.logger.dump(self.model.num_timesteps)  # the run ends within a rollout
        finally:
            self.model.logger.close()

    def save(self, file: IO[bytes] | str) -> None:
        """Write the model for the algorithm's own `load`."""
        self.model.save(file)

    def _translate(self, settings: dict[str, Any]) -> None:
        """Turn our own parameters into the algorithm's."""
        net_arch = settings.pop("net_arch")
        settings["policy_kwargs"] = {"net_arch": net_arch, **(settings.get("policy_kwargs") or {})}

    def _spaces_of(self, topology: Topology) -> Any:
        """SB3 needs an env to size its networks. This one has dummy probabilities, so none leak."""
        from srp_gym.sb3 import VecEnvAdapter

        blank = Instance(topology, [1.0] * topology.num_edges)
        return VecEnvAdapter(
            gymnasium.make_vec(
                "SRP-Custom-v0", self.n_envs, instance=blank, autoreset_mode="SameStep"
            )
        )
