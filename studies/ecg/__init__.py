"""ECG waveforms: making, reading, writing and measuring them."""
