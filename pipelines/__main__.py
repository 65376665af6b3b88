"""`python -m pipelines` is the `restock` command."""

import sys

from pipelines.cli import main

sys.exit(main())
