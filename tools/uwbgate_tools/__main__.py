import sys

from uwbgate_tools.cli import main

sys.exit(main())
