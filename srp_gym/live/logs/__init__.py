"""Logs of past attempts: reading them, and counting each attempt once."""
