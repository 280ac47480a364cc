"""An import path of earlier releases, kept for the programs that use it."""
