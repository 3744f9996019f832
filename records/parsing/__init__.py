"""What all formats share: headers, times, numbers and notes."""
