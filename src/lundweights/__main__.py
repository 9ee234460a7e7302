"""``python -m lundweights`` is the ``lundweights`` command."""

from lundweights.cli import main

if __name__ == "__main__":
    main()
