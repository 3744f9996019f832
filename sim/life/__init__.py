"""What people eat and do, and how their needs change."""
