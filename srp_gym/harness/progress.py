"""The progress of the runs under way, and the bar that shows it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from srp_gym.text import printable


@dataclass(eq=False)
class Gauge:
    """Lets a sweep read a run's progress, and ask it to stop, from another thread."""

    stop: threading.Event = field(default_factory=threading.Event)
    episodes: Callable[[], int] = int


class Activity(NamedTuple):
    episodes: int = 0  # played in the runs that have not finished
    is_compiling: bool = False


class Bar:
    """A progress bar on stderr, shown only if that is a terminal."""

    def __init__(self, title: str, runs: int, done: int, episodes: int, wanted: bool) -> None:
        console = Console(stderr=True)
        self._progress = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.completed:,} of {task.total:,} episodes"),
            TimeRemainingColumn(),
            console=console,
            transient=True,
            disable=not (wanted and console.is_terminal),
        )
        self._title, self._episodes = printable(title), episodes
        self._done, self.played = done, done * episodes
        self._task = self._progress.add_task(
            self._title, total=runs * episodes, completed=self.played
        )

    def advance(self, finished_runs: int, activity: Activity) -> None:
        self._done += finished_runs
        self.played = max(self.played, self._done * self._episodes + activity.episodes)
        title = f"{self._title} (compiling)" if activity.is_compiling else self._title
        self._progress.update(self._task, completed=self.played, description=title)

    def __enter__(self) -> Self:
        self._progress.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._progress.stop()
