"""What all lowering is written with: a `Context` for the program, and an `Emitter` or a `Frame` for a function."""
