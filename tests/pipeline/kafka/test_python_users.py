import asyncio
import json
import os
import subprocess
import sys

import numpy as np
import pytest

import cutstream
from tools.rig import DEADLINE, embedded, eventually, tally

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


def test_the_whole_life_of_a_job_from_python(job, tmp_path):
    rows = {
        "payer": ["ann", "bob", "shop", "cy"],
        "payee": ["shop", "shop", "bob", "ann"],
        "w": [30, 4, 12, 11],
    }
    columns = {"u": "payer", "v": "payee", "w": "w"}
    flow = cutstream.Flow().where("w > 10").into("dicut", memory="256KiB")
    expected = flow.run(rows, columns=columns)

    async def later():
        yield {"payer": ["dan"], "payee": ["shop"], "w": [100]}

    async def application():
        with pytest.warns(UserWarning, match="replication factor"):
            deployed = await flow.deploy(job.name, kafka=job.address, columns=columns, labels=True)
        with pytest.raises(cutstream.UserError, match="no result yet"):
            await deployed.result()
        assert await deployed.feed(rows) == 4
        worker = job.worker()

        result = await deployed.result(wait=True)
        assert (tally(result.to_dict()), result.estimate) == (tally(expected.to_dict()), expected.estimate)
        async with cutstream.Job(job.name, kafka=job.address) as same:
            solved, state, status = await asyncio.gather(same.solve(), same.state(), same.status())
            assert await same.lookup(["ann", "nobody"]) == {"ann": solved.labels["ann"], "nobody": None}
        assert state.result().state_digest == solved.state_digest == status["result"]["state_digest"]

        following = deployed.follow()
        assert (await anext(following)).events == 3
        await deployed.feed(later())
        while (await anext(following)).events < 4:
            pass
        await deployed.delete()
        with pytest.raises(cutstream.UserError, match="has been deleted"):
            async for _ in following:
                pass
        with pytest.raises(cutstream.UserError, match="there is no job"):
            await deployed.feed(rows)
        return worker

    assert asyncio.run(asyncio.wait_for(application(), DEADLINE)).wait() == 0


def test_the_faust_example(job, kafka, tmp_path, request):
    topic = kafka.new_topic()
    rows = [{"payer": f"p{n}", "payee": f"s{n % 7}", "amount": n, "currency": "EUR"} for n in range(1, 501)]
    kafka.send(
        topic, [json.dumps(row | extra).encode() for row in rows for extra in ({}, {"currency": "USD"})]
    )
    program = [sys.executable, request.config.rootpath / "examples" / "faust_payments.py", "worker"]
    settings = {"CUTSTREAM_KAFKA": job.address, "PAYMENTS_TOPIC": topic, "PAYMENTS_JOB": job.name}
    log = tmp_path / "faust.log"

    with log.open("w") as out:
        app = subprocess.Popen(program, cwd=tmp_path, env=os.environ | settings, stdout=out, stderr=out)
    try:
        eventually(lambda: job.attempt("status").status == 0 or app.poll() is not None, pause=0.5)
        job.worker()
        eventually(lambda: "500 payments: 125,250 of 125,250" in log.read_text() or app.poll() is not None)
        assert app.poll() is None, log.read_text()
    finally:
        app.kill()
        app.wait()
    assert (job.result()["events"], job.result()["skipped"]) == (500, 500)
