"""From drawn rotations to the gates of a gate set."""
