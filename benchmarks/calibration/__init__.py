"""Whether errors and p-values are honest, and which coordinates suit a series."""
