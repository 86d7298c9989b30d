"""How the user's compiler was told to read a file, in Clang's terms. No compiler is run here.

`flags` parses the words, by the tables of `known_flags`. Start at `settings`, which decides what becomes of each.
"""
