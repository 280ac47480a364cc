"""A module or a folder for each kind of signal: its declaration, and beside it its branch."""
