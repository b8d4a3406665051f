import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.databind.ObjectReader;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.Map;
import java.util.Properties;
import java.util.UUID;
import org.apache.kafka.common.serialization.Serdes;
import org.apache.kafka.streams.KafkaStreams;
import org.apache.kafka.streams.StreamsBuilder;
import org.apache.kafka.streams.StreamsConfig;
import org.apache.kafka.streams.kstream.Consumed;

/** Kafka Streams on one thread. Arguments: ADDRESS TOPIC COUNT. */
public final class Degrees {
  public static final class Edge {
    public long u;
    public long v;
  }

  private static final ObjectReader JSON = new ObjectMapper().readerFor(Edge.class);

  private final Map<Long, long[]> degrees = new HashMap<>();
  private long left;

  private Degrees(long count) {
    left = count;
  }

  private void count(byte[] key, byte[] value) {
    Edge edge;
    try {
      edge = JSON.readValue(value);
    } catch (IOException error) {
      throw new UncheckedIOException(error);
    }
    degrees.computeIfAbsent(edge.u, vertex -> new long[2])[0]++;
    degrees.computeIfAbsent(edge.v, vertex -> new long[2])[1]++;
    if (--left == 0) {
      System.out.println(degrees.values().stream().mapToLong(pair -> pair[0] + pair[1]).sum());
      Runtime.getRuntime().halt(0);
    }
  }

  public static void main(String[] arguments) {
    Properties config = new Properties();
    config.put(StreamsConfig.APPLICATION_ID_CONFIG, UUID.randomUUID().toString());
    config.put(StreamsConfig.BOOTSTRAP_SERVERS_CONFIG, arguments[0]);
    config.put(StreamsConfig.consumerPrefix("max.poll.records"), 10_000);
    // Beyond this many, a partition is paused and resumed, which wastes polls.
    config.put(StreamsConfig.BUFFERED_RECORDS_PER_PARTITION_CONFIG, 20_000);
    StreamsBuilder builder = new StreamsBuilder();
    builder
        .stream(arguments[1], Consumed.with(Serdes.ByteArray(), Serdes.ByteArray()))
        .foreach(new Degrees(Long.parseLong(arguments[2]))::count);
    new KafkaStreams(builder.build(), config).start();
  }
}
