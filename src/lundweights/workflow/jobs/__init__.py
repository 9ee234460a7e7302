"""The jobs that no `lundweights` command can do. The rules run them through scripts/."""
