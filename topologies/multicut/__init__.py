"""Minimum multicut, after "Correlation Clustering in Data Streams"
by Ahn, Cormode, Guha, McGregor and Wirth."""
