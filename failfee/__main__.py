"""`python -m failfee`."""

from failfee.cli import main

main()
