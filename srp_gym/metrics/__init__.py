"""Regret and convergence: the oracles, the recorders, and the theoretical bounds."""
