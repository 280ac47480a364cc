"""The heart: beats from the ECG or the pressure wave, and blood pressure."""
