"""Which language a file is in, by its suffix or by `-x`."""

HEADER_SUFFIXES = (".h", ".hh", ".hpp", ".hxx")
SOURCE_SUFFIXES = {".c", ".cc", ".cpp", ".cxx", ".c++", ".i", ".ii", ".s", ".asm"}
"""In lower case. Assembly is listed so that what it defines is known to be unseen."""

BY_SUFFIX = {".c": "c", ".h": "c", ".i": "cpp-output", ".ii": "c++-cpp-output", ".ll": "ir", ".bc": "ir"}
BY_SUFFIX |= dict.fromkeys((".cpp", ".cc", ".cxx", ".c++", ".C", ".hpp"), "c++")
BY_OPTION = {"c": "c", "c-header": "c", "c++": "c++", "c++-header": "c++"}
LEFT_TO_SUFFIX = ("none", "cpp-output", "c++-cpp-output", "assembler", "assembler-with-cpp")
