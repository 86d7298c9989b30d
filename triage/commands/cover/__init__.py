"""A few runs that reach all the code that any run reaches."""
