"""`python -m vnhc_controller` is the `vnhc` command."""

import sys

from vnhc_controller.cli.main import main

sys.exit(main())
