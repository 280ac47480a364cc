"""One stored night: from its files to its results."""
