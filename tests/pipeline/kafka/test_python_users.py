import asyncio

import numpy as np
import pytest

import cutstream
from tools.rig import embedded, tally

pytestmark = pytest.mark.kafka


def test_an_application_feeds_a_job(job):
    edges = np.random.default_rng(0).integers(5000, size=(150_000, 2))
    job.run("deploy", "dicut", "--memory", "256KiB")
    job.worker()

    async def application():
        async with cutstream.Producer(job.name, kafka=job.address) as producer:
            assert await producer.send(edges[:3].tolist()) == 3
            with pytest.raises(cutstream.UserError, match="negative"):
                await producer.send([[(1, 2, 1)], [(1, 2, -1)]])
            await asyncio.gather(producer.send(edges[3:100_000]), producer.send(edges[100_000:]))

    asyncio.run(application())
    assert tally(job.result()) == tally(cutstream.run("dicut", edges, memory="256KiB").to_dict())


def test_a_users_own_topology_runs_on_kafka(reciprocity, job, edges):
    job.run("deploy", "reciprocity", "--memory", "64KiB")
    job.run("feed", edges)
    job.worker()
    assert tally(job.result()) == embedded("reciprocity", edges, "--memory", "64KiB")
