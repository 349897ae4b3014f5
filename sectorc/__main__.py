"""`python -m sectorc`."""

import sys

from sectorc.cli.main import main

sys.exit(main())
