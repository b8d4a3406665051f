"""How an operator learns that a job has stopped."""

import re
import urllib.error
import urllib.request

from tools.rig import eventually


def probed_worker(job, *flags):
    """A worker, and a function that gives the answer of its /ready."""
    worker = job.start("worker", "--snapshot-interval", 0.3, "--port", 0, *flags)
    address = eventually(lambda: re.search(r"http://127\.0\.0\.1:\d+", worker.output))[0]

    def ready():
        try:
            with urllib.request.urlopen(f"{address}/ready") as answer:
                return answer.read().decode()
        except urllib.error.HTTPError as refusal:
            return f"{refusal.code} {refusal.read().decode()}"

    return worker, ready


def assert_reported(job, *words):
    halted = eventually(lambda: job.status()["halted"])
    waited = job.attempt("result", "--wait")
    assert waited.status == 2
    for text in (halted, waited.err, job.attempt("result").err):
        assert all(word in text for word in words), text
