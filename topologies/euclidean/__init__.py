"""Euclidean Max-Cut, after Chen, Jiang and Krauthgamer, "Streaming Euclidean Max-Cut: Dimension vs Data
Reduction"."""
