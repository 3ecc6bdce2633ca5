"""Gate sets: how compiled circuits become the gates of the files."""
