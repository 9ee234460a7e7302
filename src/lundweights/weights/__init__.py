"""The Lund function, exact weights and their diagnostics. Nothing here does I/O."""
