"""Reading results, from files and from SDKs' objects, into a batch."""
