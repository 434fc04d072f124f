"""A router for live use, its saved state, and logs of attempts."""
