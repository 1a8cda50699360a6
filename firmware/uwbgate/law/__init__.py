"""A set-up in, plain rules out. Needed only to build or tune a gate."""
