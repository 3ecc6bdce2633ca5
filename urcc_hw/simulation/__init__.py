"""Local stand-ins for a device."""
