"""`pipeline.cli.main`, for programs that import it by that name. It is `cutstream.cli.main`."""

from cutstream.cli import main

__all__ = ["main"]
