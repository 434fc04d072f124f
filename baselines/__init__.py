"""The paper's baselines and real routers' rules, one to a file. Installed as `srp_baselines`."""

import srp_gym  # noqa: F401  (an old pickle may name this package first, and needs srp_gym.legacy)
