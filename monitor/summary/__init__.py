"""The night's indices, worked out from a bed's history."""
