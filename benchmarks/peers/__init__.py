"""Other tools, each counting in- and out-degrees, and what it takes to run them.

Every peer takes ADDRESS TOPIC COUNT, stops after COUNT events, and prints the sum of its degrees. They keep
their counts in a plain map, with no repartitioning and no changelog: the least work that each tool allows.
"""
