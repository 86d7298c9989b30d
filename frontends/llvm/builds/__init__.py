"""How the user's compiler was told to read a file, and where our own reading may differ."""
