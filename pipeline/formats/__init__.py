"""The bytes that cutstream stores and sends. docs/formats.md describes them."""
