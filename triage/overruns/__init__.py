"""An overrun or a use after free ends one of our runs, but seldom a native one. No proof may need it to.

`rounds.py` asks again whatever such a fault may have hidden, of a program that `detours.py` lets go on past it.
"""
