"""State, memory, and what each instruction means."""
