"""The Meta form, for meta-RL: each episode is a run of attempts on a new instance."""
