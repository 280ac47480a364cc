"""The web servers of the monitor and of review, and who may use them."""
