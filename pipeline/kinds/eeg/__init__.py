"""The EEG: its fractal dimensions, alpha frequency and phase coupling."""
