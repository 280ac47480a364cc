"""From packets and their stamps to chunks on the night's one clock."""
