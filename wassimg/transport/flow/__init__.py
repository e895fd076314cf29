"""Transport as a flow: W1 is the least integral of |m| over fields with div m = source - target."""
