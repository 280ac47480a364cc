"""The cycle of periodic breathing, and its coherence with the EEG."""
