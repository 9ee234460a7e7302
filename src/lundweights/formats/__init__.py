"""The files that are read and written, with a package for each kind."""
