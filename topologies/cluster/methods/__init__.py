"""Each method: from merged sketches to a clustering."""
