"""Turns LLVM functions and globals into the language of `frontends.program`."""
