"""What `uwbgate demo` shows. Every figure comes from a run of the real firmware."""
