"""What the package asks of its process: the usable cores, and imports that are safe from a fork."""
