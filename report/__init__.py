"""A night as one HTML file, and the wording and colours that the pages share with it."""
