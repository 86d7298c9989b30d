"""C source as text: statements, expressions and definitions, found without the compiler. Start at `source_file.py`."""
