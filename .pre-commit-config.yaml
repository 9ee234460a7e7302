# The quick parts of `make lint`. They run the tools in .venv, which `make install` creates,
# so their versions are those of constraints.txt.
repos:
  - repo: local
    hooks:
      - id: ruff-check
        name: ruff check
        entry: .venv/bin/ruff check --fix --force-exclude
        language: unsupported
        types: [python]
      - id: ruff-format
        name: ruff format
        entry: .venv/bin/ruff format --force-exclude
        language: unsupported
        types_or: [python, markdown]
      - id: snakefmt
        name: snakefmt
        entry: .venv/bin/snakefmt
        language: unsupported
        files: (^|/)Snakefile$|\.smk$
        exclude: ^tests/
      - id: clang-format
        name: clang-format
        entry: .venv/bin/clang-format -i
        language: unsupported
        files: ^(src/lundweights/generator/plugin/cpp|tests/foreign)/.*\.(cc|h)$
