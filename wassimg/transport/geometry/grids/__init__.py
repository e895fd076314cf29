"""Plain grid methods that the flow, the descent and the proofs share."""
