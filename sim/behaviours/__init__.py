"""What people do. Each behaviour has its settings, its state and its step."""
