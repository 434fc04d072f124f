"""Lets `Results`, `Instance` and `Router` reach their tables and pictures in `report/views.py`.

They are in lower layers, which may not import `report`, so it is looked up by name on first use.
"""

import pkgutil
from typing import Any


def view(name: str) -> Any:
    return pkgutil.resolve_name(f"srp_gym.report.views:{name}")
