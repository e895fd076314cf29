"""Picture formats, a module for each."""
