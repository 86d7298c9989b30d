"""A proof is about a check in a program that we built. The user asks about an alarm in a program that they built.

`links.py` says what must tie the two together before an alarm is refuted. Start there.
"""
