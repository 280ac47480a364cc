"""The page of many beds."""
