"""Many comparisons: pairing files, running the pairs on any executor, and resuming."""
