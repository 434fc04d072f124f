"""The paper's baselines and real routers' rules, one to a file. Installed as `srp_baselines`."""
