"""A night's indices, and the files that hold its results."""
