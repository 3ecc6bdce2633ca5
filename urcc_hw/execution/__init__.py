"""Running jobs on a sampler or device that the user supplies."""
