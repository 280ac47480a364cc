"""The live page of one bed."""
