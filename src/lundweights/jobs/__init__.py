"""The workflow's jobs that no `lundweights` command can do. `studies` describes each to them."""
