"""Checking written circuits, with tools that share no code with the compiler."""
