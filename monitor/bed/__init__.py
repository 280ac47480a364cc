"""A night that is being watched: its readings, marks and headline."""
