"""Talking to brokers. Nothing here knows of jobs."""
