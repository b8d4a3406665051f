"""`python -m cutstream`."""

from pipeline.cli import main

main()
