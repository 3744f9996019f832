"""Real people's files: glucose records, diaries and ECG."""
