"""The built-in analyses. Each is a module here, and a YAML file in rivet_analyses/."""
