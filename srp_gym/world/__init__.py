"""The simulator behind every env: outcomes, dynamics, traffic and payments."""
