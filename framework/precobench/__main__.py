"""`python -m precobench`"""

from precobench.cli.app import command

command()
