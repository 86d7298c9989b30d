"""Reads the text that LLVM prints for a module."""
