"""Baselines from the literature and from real routers. Installed as `srp_baselines`."""

import srp_gym  # noqa: F401  (an old pickle may name this package first, and needs srp_gym.legacy)
