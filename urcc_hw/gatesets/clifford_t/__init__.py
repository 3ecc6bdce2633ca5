"""The Clifford+T gate set: synthesis of rotations, and lowering."""
