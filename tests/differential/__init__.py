"""Random C programs, whose verdicts must agree with what a native build does on every input."""

import os

# The engine's exceptions must reach the judge, and no verdict may come from an earlier run.
os.environ |= {"TRIAGE_IN_PROCESS": "1", "TRIAGE_NO_CACHE": "1"}
