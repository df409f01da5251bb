"""``python -m jlctree``."""

import sys

from jlctree.cli import main

if __name__ == "__main__":
    sys.exit(main())
