"""Finds the programs that the modules make up (`products`), and what each name means in them. Start at `linker`."""
