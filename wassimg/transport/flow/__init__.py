"""Beckmann's problem on a helper lattice: the cheapest flow that turns the source into the target."""
