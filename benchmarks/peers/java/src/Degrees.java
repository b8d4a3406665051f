import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import java.util.UUID;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.io.BinaryDecoder;
import org.apache.avro.io.DatumReader;
import org.apache.avro.io.DecoderFactory;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.Consumed;

/**
 * Kafka Streams on one thread. Arguments: SHAPE AVRO_SCHEMA ADDRESS TOPIC COUNT.
 *
 * <p>Jackson binds only the two ends and passes over the rest. Avro has its fast reader, reuses its record,
 * and asks no registry.
 */
public final class Degrees {
  public static final class Integers {
    public long u;
    public long v;
  }

  public static final class Flat {
    public String payer;
    public String payee;
  }

  public static final class Party {
    public String id;
  }

  public static final class Nested {
    public Party payer;
    public Party payee;
  }

  private static final ObjectMapper JSON =
      new ObjectMapper().disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES);
  private static final ObjectReader INTEGERS = JSON.readerFor(Integers.class);
  private static final ObjectReader FLAT = JSON.readerFor(Flat.class);
  private static final ObjectReader NESTED = JSON.readerFor(Nested.class);

  private final Map<Object, long[]> degrees = new HashMap<>();
  private final String shape;
  private final DatumReader<GenericRecord> avro;
  private BinaryDecoder decoder;
  private GenericRecord record;
  private long left;

  @SuppressWarnings("unchecked")
  private Degrees(String shape, String schema, long count) {
    this.shape = shape;
    avro = new GenericData().setFastReaderEnabled(true).createDatumReader(new Schema.Parser().parse(schema));
    left = count;
  }

  private void read(byte[] key, byte[] value) {
    try {
      switch (shape) {
        case "integers" -> {
          Integers edge = INTEGERS.readValue(value);
          count(edge.u, edge.v);
        }
        case "flat" -> {
          Flat payment = FLAT.readValue(value);
          count(payment.payer, payment.payee);
        }
        case "nested" -> {
          Nested payment = NESTED.readValue(value);
          count(payment.payer.id, payment.payee.id);
        }
        default -> {
          int frame = Payments.FRAME.length;
          decoder = DecoderFactory.get().binaryDecoder(value, frame, value.length - frame, decoder);
          record = avro.read(record, decoder);
          count(id(record.get(0)), id(record.get(1)));
        }
      }
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
  }

  private static String id(Object party) {
    return ((GenericRecord) party).get(0).toString();
  }

  private void count(Object u, Object v) {
    degrees.computeIfAbsent(u, vertex -> new long[2])[0]++;
    degrees.computeIfAbsent(v, vertex -> new long[2])[1]++;
    if (--left == 0) {
      System.out.println(degrees.values().stream().mapToLong(pair -> pair[0] + pair[1]).sum());
      Runtime.getRuntime().halt(0);
    }
  }

  public static void main(String[] arguments) {
    Properties config = new Properties();
    config.put(StreamsConfig.APPLICATION_ID_CONFIG, UUID.randomUUID().toString());
    config.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, arguments[2]);
    config.put(StreamsConfig.consumerPrefix("max.poll.records"), 10_000);
    // Beyond this many, a partition is paused and resumed, which wastes polls.
    config.put(StreamsConfig.BUFFERED_RECORDS_PER_PARTITION_CONFIG, 20_000);
    StreamsBuilder builder = new StreamsBuilder();
    builder
        .stream(arguments[3], Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
        .foreach(new Degrees(arguments[0], arguments[1], Long.parseLong(arguments[4]))::read);
    new KafkaStreams(builder.build(), config).start();
  }
}
