"""From any weights or flow to bounds on the full-size problem, and when those are enough."""
