"""Many stored nights at once."""
