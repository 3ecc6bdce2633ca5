"""One small reader for each result format."""
