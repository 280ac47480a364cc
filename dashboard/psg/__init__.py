"""The PSG view, in which a night is looked through and corrected."""
