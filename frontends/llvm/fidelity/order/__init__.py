"""C leaves the order of operands open. Finds where another compiler's order could matter. Start at `hazards`."""
