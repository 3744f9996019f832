"""ECG waveforms: reading, writing and measuring them."""
