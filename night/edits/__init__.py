"""A night as a reviewer left it."""
