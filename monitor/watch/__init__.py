"""The threads that receive, record and analyse one bed's streams."""
