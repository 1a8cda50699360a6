"""One reader for each form of log. Each returns a `Recording`."""
