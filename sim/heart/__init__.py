"""The synthetic heart, and its waveform."""
