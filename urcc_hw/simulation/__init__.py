"""Local stand-ins for a device, and exact references."""
