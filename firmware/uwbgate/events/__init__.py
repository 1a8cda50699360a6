"""Carries reports to the permits. A gate that waits for no event never loads this."""
