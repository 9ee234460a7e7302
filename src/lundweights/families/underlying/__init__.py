"""The underlying event: multiparton interactions (MPI), and their colour reconnection."""
