"""The problem itself: a `Topology` and an `Instance`."""
