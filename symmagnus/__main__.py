import sys

from symmagnus.cli import main

sys.exit(main())
