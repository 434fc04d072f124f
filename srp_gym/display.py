"""How objects of the lower floors show themselves. They load `report` only when asked to."""

import pkgutil
from typing import Any


def view(name: str) -> Any:
    return pkgutil.resolve_name(f"srp_gym.report.views:{name}")
