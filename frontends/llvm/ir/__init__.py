"""Reads the text that LLVM prints for a module. Start at `module`; `syntax` has the records that come out."""
