"""Terms, intervals and the solver."""
