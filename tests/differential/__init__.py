"""Random C programs, whose verdicts must agree with what a native build does on every input."""
