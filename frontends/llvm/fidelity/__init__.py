"""Where the program that we compiled may differ from the one that the user's compiler builds. Each is a `Gap`.

Start at `build_gaps`, for flags, dialects and the compiler's macros. `order` is about the order of evaluation.
"""
