"""Gates to OpenQASM text, and back."""
