"""Which channel is used for what."""
