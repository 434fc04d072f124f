"""The render modes. Matplotlib loads at the first picture, not before."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import gymnasium

from srp_gym.errors import unknown
from srp_gym.rendering.attempt import Attempt

if TYPE_CHECKING:
    from srp_gym.rendering.picture import Picture

_MODES = "human", "rgb_array", "ansi"


def render_metadata() -> dict[str, Any]:
    """A fresh copy each time, since users edit an env's metadata."""
    return {"render_modes": list(_MODES), "render_fps": 4}


class Renderer:
    def __init__(self, mode: str | None) -> None:
        if mode is not None and mode not in _MODES:
            raise unknown("render_mode", mode, _MODES)
        self._mode = mode
        self._picture: Picture | None = None

    def render(self, attempts: Sequence[Attempt], metadata: dict[str, Any]) -> Any:
        if self._mode is None:
            gymnasium.logger.warn("render() needs a render_mode, such as 'rgb_array', at make()")
            return None
        if self._mode == "ansi":
            return "".join(attempt.describe() + "\n" for attempt in attempts)
        if self._picture is not None and self._picture.instance is not attempts[0].instance:
            self.close()
        if self._picture is None:
            from srp_gym.rendering.picture import Picture

            self._picture = Picture(
                [attempt.instance for attempt in attempts], self._mode == "human"
            )
        self._picture.show_attempts(attempts)
        if self._mode == "human":
            self._picture.refresh(1 / metadata["render_fps"])
            return None
        return self._picture.pixels()

    def close(self) -> None:
        if self._picture is not None:
            self._picture.close()
            self._picture = None

    def __reduce__(self) -> tuple[Any, ...]:
        return Renderer, (self._mode,)  # a window cannot be pickled
