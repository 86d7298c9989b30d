"""Whole-program analyses, and the slice that they give."""
