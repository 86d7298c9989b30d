"""Turns LLVM functions and globals into the language of `frontends.program`.

Start at `whole_program`, then `function`. The packages, each of which uses only those before it: `prepass`, `core`,
`instructions`, `calls`, `entry`.
"""
