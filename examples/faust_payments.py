"""A Faust app of your own beside a cutstream job: one agent feeds it payments, and another reads its results.

    python examples/faust_payments.py worker
    cutstream worker --job payments

Faust may deliver a record again after a crash, and the job then counts it again. Where that matters, let the
job read the topic itself: `flow.deploy(JOB, topic=TOPIC, columns=…)`.
"""

import os

import faust

import cutstream

KAFKA = os.environ.get("CUTSTREAM_KAFKA", "127.0.0.1:9092")
TOPIC = os.environ.get("PAYMENTS_TOPIC", "payments")
JOB = os.environ.get("PAYMENTS_JOB", "payments")


class Payment(faust.Record):
    payer: str
    payee: str
    amount: float
    currency: str


class PaymentsApp(faust.App):
    async def on_first_start(self) -> None:
        """Before any agent subscribes, so that the results topic is there. Deploying is safe to repeat."""
        await flow.deploy(JOB, kafka=KAFKA, columns={"u": "payer", "v": "payee", "w": "amount"})
        await super().on_first_start()


flow = cutstream.Flow().where("currency == 'EUR'").into("dicut", memory="1MiB")
app = PaymentsApp(f"{JOB}-app", broker=f"kafka://{KAFKA}", web_enabled=False, worker_redirect_stdouts=False)


@app.agent(app.topic(TOPIC, value_type=Payment))
async def feed(payments: faust.StreamT) -> None:
    """A job takes tables, so gather many records for each call."""
    async with cutstream.Job(JOB, kafka=KAFKA) as job:
        async for events in payments.noack_take(10_000, within=1):
            try:
                await job.feed([event.value.asdict() for event in events], on_reject=app.log.warning)
            except cutstream.UserError as error:
                await app.crash(error)  # Otherwise Faust would go on without these payments.
                raise
            for event in events:
                await payments.ack(event)


@app.agent(app.topic(f"cutstream.{JOB}.results", value_serializer="json"))
async def report(results: faust.StreamT) -> None:
    """Results are plain JSON, so reading them takes nothing of cutstream's."""
    async for result in results:
        if "error" not in result:
            line = "{events:,} payments: {estimate:,.0f} of {total:,.0f} flows from one side to the other"
            print(line.format_map(result), flush=True)


if __name__ == "__main__":
    app.main()
