"""`python -m precobench`"""

from precobench.cli.app import main

main()
