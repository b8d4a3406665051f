"""All that rests on aiokafka's private names, which is why its version is bounded.

Only cutstream's own client objects are changed. Other users of aiokafka in the process notice nothing.
`tests/pipeline/kafka/client/test_internals.py` says what a new version has moved.
"""
