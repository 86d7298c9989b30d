"""C leaves the order of arguments and operands open. Finds where another compiler's order could matter."""
