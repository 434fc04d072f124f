"""Searches, simple paths, walks and distances, over plain arrays."""
