"""What `EdgePolicy` trains and `PathNet` runs: a small network that every edge shares."""
