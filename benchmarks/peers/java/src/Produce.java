import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.util.List;
import java.util.Map;
import java.util.UUID;
import org.apache.arrow.memory.RootAllocator;
import org.apache.arrow.vector.BigIntVector;
import org.apache.arrow.vector.VectorSchemaRoot;
import org.apache.arrow.vector.ipc.ArrowStreamWriter;
import org.apache.arrow.vector.types.pojo.ArrowType;
import org.apache.arrow.vector.types.pojo.Field;
import org.apache.arrow.vector.types.pojo.Schema;
import org.apache.kafka.clients.producer.KafkaProducer;
import org.apache.kafka.clients.producer.ProducerRecord;
import org.apache.kafka.common.serialization.ByteArraySerializer;

/**
 * Writes generated edges. Arguments: ADDRESS TOPIC COUNT VERTICES SHAPE [AVRO_SCHEMA | JOB_ID].
 *
 * <p>In the shapes integers, flat, nested and avro, each edge is a message. The shape batches is the format
 * that docs/formats.md describes.
 */
public final class Produce {
  private static final int BATCH_ROWS = 30_000;

  private final String topic;
  private final long vertices;
  private final KafkaProducer<byte[], byte[]> producer;

  private Produce(String address, String topic, long vertices) {
    this.topic = topic;
    this.vertices = vertices;
    Map<String, Object> config = Map.of("bootstrap.servers", address, "linger.ms", 20, "batch.size", 1 << 16);
    producer = new KafkaProducer<>(config, new ByteArraySerializer(), new ByteArraySerializer());
  }

  /** One end of an edge, by SplitMix64. The Python side makes the same ones. */
  private long end(long row, int side) {
    long x = (2 * row + side) * 0x9E3779B97F4A7C15L;
    x = (x ^ (x >>> 30)) * 0xBF58476D1CE4E5B9L;
    x = (x ^ (x >>> 27)) * 0x94D049BB133111EBL;
    return ((x ^ (x >>> 31)) & ((1L << 60) - 1)) % vertices;
  }

  private void sendEvents(long count, String shape, String schema) throws IOException {
    int partitions = producer.partitionsFor(topic).size();
    Payments payments = new Payments((int) vertices, schema);
    for (long row = 0; row < count; row++) {
      int u = (int) end(row, 0);
      int v = (int) end(row, 1);
      byte[] event =
          switch (shape) {
            case "integers" -> ("{\"u\":" + u + ",\"v\":" + v + "}").getBytes(UTF_8);
            case "flat" -> payments.flat(row, u, v).getBytes(UTF_8);
            case "nested" -> payments.nested(row, u, v).getBytes(UTF_8);
            case "avro" -> payments.avro(row, u, v);
            default -> throw new IllegalArgumentException(shape);
          };
      producer.send(new ProducerRecord<>(topic, (int) (row % partitions), null, event));
    }
  }

  private void sendBatches(long count, String jobId) throws IOException {
    String feed = UUID.randomUUID().toString();
    for (long start = 0; start < count; start += BATCH_ROWS) {
      byte[] batch = batch(feed, start, Math.min(count, start + BATCH_ROWS));
      // A feed's batches must arrive in order, so they share a partition.
      ProducerRecord<byte[], byte[]> message = new ProducerRecord<>(topic, 0, null, batch);
      message.headers().add("cutstream-job", jobId.getBytes(UTF_8));
      producer.send(message);
    }
  }

  private byte[] batch(String feed, long start, long stop) throws IOException {
    String label =
        """
        {"version": 1, "span": ["%s", %s, %s], "skipped": [], "rejected": [], "carrier": null, "lost": false}
        """
            .formatted(feed, start, stop);
    Schema schema =
        new Schema(
            List.of(integers("id"), integers("u"), integers("v")),
            Map.of("cutstream.version", "1", "cutstream.metadata", label));
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (RootAllocator allocator = new RootAllocator();
        VectorSchemaRoot table = VectorSchemaRoot.create(schema, allocator);
        ArrowStreamWriter writer = new ArrowStreamWriter(table, null, bytes)) {
      for (long row = start; row < stop; row++) {
        int index = (int) (row - start);
        ((BigIntVector) table.getVector(0)).setSafe(index, row);
        ((BigIntVector) table.getVector(1)).setSafe(index, end(row, 0));
        ((BigIntVector) table.getVector(2)).setSafe(index, end(row, 1));
      }
      table.setRowCount((int) (stop - start));
      writer.writeBatch();
    }
    return bytes.toByteArray();
  }

  private static Field integers(String name) {
    return Field.notNullable(name, new ArrowType.Int(64, true));
  }

  public static void main(String[] arguments) throws IOException {
    Produce produce = new Produce(arguments[0], arguments[1], Long.parseLong(arguments[3]));
    long count = Long.parseLong(arguments[2]);
    if (arguments[4].equals("batches")) {
      produce.sendBatches(count, arguments[5]);
    } else {
      produce.sendEvents(count, arguments[4], arguments[5]);
    }
    produce.producer.close();
  }
}
