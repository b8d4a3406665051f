"""`python -m cutstream`."""

from cutstream.cli import main

main()
