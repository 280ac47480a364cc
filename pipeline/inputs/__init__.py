"""From chunks to each sensor's samples, with what was lost on the way."""
