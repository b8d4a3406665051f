import static java.nio.charset.StandardCharsets.UTF_8;

import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.math.BigDecimal;
import java.math.BigInteger;
import java.nio.ByteBuffer;
import java.time.Instant;
import java.util.List;
import java.util.UUID;
import org.apache.avro.Schema;
import org.apache.avro.generic.GenericData;
import org.apache.avro.generic.GenericDatumWriter;
import org.apache.avro.generic.GenericRecord;
import org.apache.avro.io.BinaryEncoder;
import org.apache.avro.io.EncoderFactory;

/** An edge as a payment between two UUIDs, with an amount, a currency and a time. */
final class Payments {
  /** The Confluent wire format's frame, for the schema with id 1. */
  static final byte[] FRAME = {0, 0, 0, 0, 1};

  private static final String[] CITIES = {"Zürich", "Lyon", "São Paulo", "Kraków"};
  private static final long START = 1_706_659_200_000L;

  private final String[] ids;
  private final Schema schema;
  private final GenericDatumWriter<GenericRecord> writer;
  private final ByteArrayOutputStream bytes = new ByteArrayOutputStream();
  private final BinaryEncoder encoder = EncoderFactory.get().binaryEncoder(bytes, null);

  Payments(int vertices, String avroSchema) {
    ids = new String[vertices];
    for (int vertex = 0; vertex < vertices; vertex++) {
      ids[vertex] = UUID.nameUUIDFromBytes(Integer.toString(vertex).getBytes(UTF_8)).toString();
    }
    schema = new Schema.Parser().parse(avroSchema);
    writer = new GenericDatumWriter<>(schema);
  }

  String flat(long row, int u, int v) {
    return "{\"payer\":\"" + ids[u] + "\",\"payee\":\"" + ids[v] + "\"," + details(row) + "}";
  }

  String nested(long row, int u, int v) {
    String parties = "\"payer\":" + party(u) + ",\"payee\":" + party(v);
    return "{" + parties + "," + details(row) + ",\"tags\":[\"card\",\"web\"]}";
  }

  /** The same as the nested JSON. */
  byte[] avro(long row, int u, int v) throws IOException {
    GenericRecord payment = new GenericData.Record(schema);
    payment.put("payer", partyRecord(u));
    payment.put("payee", partyRecord(v));
    payment.put("amount", ByteBuffer.wrap(BigInteger.valueOf(cents(row)).toByteArray()));
    payment.put("currency", new GenericData.EnumSymbol(schema.getField("currency").schema(), "EUR"));
    payment.put("time", START + row);
    payment.put("tags", List.of("card", "web"));
    bytes.reset();
    bytes.write(FRAME);
    writer.write(payment, encoder);
    encoder.flush();
    return bytes.toByteArray();
  }

  private static long cents(long row) {
    return row * 7919 % 99_999 + 1;
  }

  private static String details(long row) {
    String amount = "\"amount\":" + BigDecimal.valueOf(cents(row), 2);
    return amount + ",\"currency\":\"EUR\",\"time\":\"" + Instant.ofEpochMilli(START + row) + "\"";
  }

  private String party(int vertex) {
    return "{\"id\":\"" + ids[vertex] + "\",\"city\":\"" + CITIES[vertex % CITIES.length] + "\"}";
  }

  private GenericRecord partyRecord(int vertex) {
    GenericRecord party = new GenericData.Record(schema.getField("payer").schema());
    party.put("id", ids[vertex]);
    party.put("city", CITIES[vertex % CITIES.length]);
    return party;
  }
}
