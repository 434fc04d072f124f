"""In a module of its own, so that an env maker that a library pickles still reports here."""

from typing import Any

import gymnasium

watched: list["Watched"] = []


class Watched(gymnasium.Wrapper[Any, Any, Any, Any], gymnasium.utils.RecordConstructorArgs):
    """Keeps the regret of each episode that the library plays to its end."""

    def __init__(self, env: gymnasium.Env[Any, Any]) -> None:
        gymnasium.utils.RecordConstructorArgs.__init__(self)
        super().__init__(env)
        self.regrets: list[float] = []
        self._so_far = 0.0
        watched.append(self)

    def step(self, action: Any) -> Any:
        observation, reward, terminated, truncated, info = self.env.step(action)
        self._so_far += info["regret"]
        if terminated or truncated:
            self.regrets.append(self._so_far)
            self._so_far = 0.0
        return observation, reward, terminated, truncated, info
