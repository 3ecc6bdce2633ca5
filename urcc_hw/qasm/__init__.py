"""Writing gates as OpenQASM text, and reading them back."""
