"""From a manifest to the files of its batch."""
