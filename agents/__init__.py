"""The agents of srp_gym, one to a file. Installed as `srp_agents`."""

import srp_gym  # noqa: F401  (an old pickle may name this package first, and needs srp_gym.legacy)
