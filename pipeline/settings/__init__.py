"""All settings, their limits, and how they have changed between releases."""
