"""What a gate tells people. Each part loads when it is first asked for."""
