"""What earlier runs have decided."""
