"""The files that a fit reads, or passes from one of its jobs to the next."""
