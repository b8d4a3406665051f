"""Max-DICUT, after Saxena, Singer, Sudan and Velusamy, "Improved Streaming Algorithms for Maximum Directed
Cut via Smoothed Snapshots"."""
