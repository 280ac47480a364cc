"""Finding LSL streams, and taking packets from them."""
