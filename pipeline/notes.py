"""Remarks for the person at the terminal, which are not part of a result."""

import logging

notes = logging.getLogger("cutstream")
