"""A sweep's folder, and the files that its runs write there."""

import hashlib
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from srp_gym.envs.registry import domain_name
from srp_gym.files import write_whole
from srp_gym.harness.task import Failure, Key, Outcome, Task
from srp_gym.text import for_file_name


class RunFiles:
    """Saves models and tracebacks. With no folder, tracebacks go to a temporary one."""

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self.tracebacks: dict[Key, Path] = {}

    def keep(self, task: Task, result: Outcome | Failure) -> None:
        if isinstance(result, Failure):
            self._folder = self._folder or Path(tempfile.mkdtemp(prefix="srp_gym-"))
            self.tracebacks[task.key] = path = self._path("failures", task, ".txt")
            _write(path, result.traceback or result.message)
        elif self._folder:
            self._path("failures", task, ".txt").unlink(missing_ok=True)
            if result.model:
                _write(self._path("models", task, ".zip"), result.model)

    def lacks_model(self, task: Task) -> bool:
        saves = task.save_model and hasattr(task.agent.agent_class, "save")
        return saves and not self._path("models", task, ".zip").exists()

    def log_dir(self, task: Task) -> str:
        return str(self._path("tensorboard", task, "").resolve())

    def _path(self, kind: str, task: Task, suffix: str) -> Path:
        assert self._folder is not None
        name = for_file_name(task.agent.name)
        if name != task.agent.name:  # two agents' names may reduce to the same file name
            name += "-" + hashlib.sha256(task.agent.name.encode()).hexdigest()[:6]
        return self._folder / kind / f"{name}_topology{task.instance_seed}_seed{task.seed}{suffix}"


def default_folder(env: str, env_args: Mapping[str, Any], episodes: int) -> Path:
    """A folder named after the settings, so that sweeps with other settings do not conflict."""
    domain, arguments = domain_name(env), dict(env_args)
    if "network" in arguments and Path(arguments["network"]).is_file():
        with open(arguments["network"], "rb") as file:
            arguments["content"] = hashlib.file_digest(file, "sha256").hexdigest()
    name = for_file_name(Path(arguments.get("network", domain)).stem)
    digest = hashlib.sha256(repr(sorted(arguments.items())).encode()).hexdigest()[:6]
    return Path("results", f"{name}-{episodes}" + (f"-{digest}" if arguments else ""))


def _write(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(exist_ok=True)
    write_whole(path, content)
