"""A bed's nights, one after another."""
