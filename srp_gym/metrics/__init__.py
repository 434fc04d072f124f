"""Regret, convergence, their ledger, and the bounds."""
