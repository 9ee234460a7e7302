"""The built-in analyses, each a module here and a file in rivet_analyses/, and running Rivet."""
