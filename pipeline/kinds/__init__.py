"""One module for each kind of signal, declaring its inputs, settings, measures, tables and summary."""
