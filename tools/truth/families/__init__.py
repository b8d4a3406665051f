"""Each topology's inputs for the truth suite, in the module that has its name. That module defines:

MAXIMISE   whether more is better
BUDGETS    values of `memory`: ample, tight and too small
FAMILIES   by name, functions from a numpy Generator to an Instance
SLOW       optionally, the methods that take seconds on each, and so get fewer cells
"""
