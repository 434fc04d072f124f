"""What only PathTrack uses: its two estimators, their clock, and its rule for choosing."""
