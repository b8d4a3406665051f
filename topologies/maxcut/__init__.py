"""Max-Cut with predictions, after Dong, Peng and Vakilian, "Learning-Augmented Streaming Algorithms for
Approximating MAX-CUT".

An edge is *satisfied* if it is positive and cut, or negative and not cut. A cut weighs what it satisfies,
less the absolute weight of all the negative edges. Without those the two are the same.
"""
