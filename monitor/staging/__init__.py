"""Sleep stages while the night goes on."""
