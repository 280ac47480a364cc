"""XDF files, our own recordings among them."""
