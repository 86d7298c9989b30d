"""Each LLVM instruction but calls and jumps, with its checks. Start at the `HANDLERS` of `arithmetic` and `memory`."""
