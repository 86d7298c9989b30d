"""Calls: of the program's code, of what is built in, and of code that we cannot see. Start at `call_sites`."""
