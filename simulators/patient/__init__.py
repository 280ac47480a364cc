"""A seeded simulated patient."""
