"""What is found out before anything is lowered. Start at `survey` for a function, and `libc_usage` for a program."""
