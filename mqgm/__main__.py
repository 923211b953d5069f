"""``python -m mqgm`` is the ``mqgm`` command."""

import sys

from mqgm.cli import main

if __name__ == "__main__":
    sys.exit(main())
