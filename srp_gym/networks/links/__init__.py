"""From lengths, capacities and qualities to probabilities."""
