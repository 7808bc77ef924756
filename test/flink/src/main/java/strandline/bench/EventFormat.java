package strandline.bench;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonParser;
import java.io.IOException;
import java.io.InputStream;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.configuration.Configuration;
import org.apache.flink.connector.file.src.reader.SimpleStreamFormat;
import org.apache.flink.core.fs.FSDataInputStream;

/** Parses events straight from a file's bytes: no line ever becomes a String. */
final class EventFormat extends SimpleStreamFormat<Tuple3<String, Long, Long>> {
  private final boolean isJson;

  EventFormat(boolean isJson) {
    this.isJson = isJson;
  }

  @Override
  public Reader<Tuple3<String, Long, Long>> createReader(Configuration config, FSDataInputStream stream)
      throws IOException {
    return isJson ? new JsonReader(new JsonFactory().createParser(stream)) : new CsvReader(stream);
  }

  @Override
  public TypeInformation<Tuple3<String, Long, Long>> getProducedType() {
    return Event.TYPE;
  }

  private static final class CsvReader implements Reader<Tuple3<String, Long, Long>> {
    private final InputStream stream;
    private final byte[] bytes = new byte[1 << 16];
    private int start;
    private int filled;

    CsvReader(InputStream stream) {
      this.stream = stream;
    }

    @Override
    public Tuple3<String, Long, Long> read() throws IOException {
      do {
        for (int end = start; end < filled; end++) {
          if (bytes[end] != '\n') continue;
          var event = Event.parseCsv(bytes, start, end);
          start = end + 1;
          return event;
        }
      } while (refill());
      return null;
    }

    private boolean refill() throws IOException {
      filled -= start;
      System.arraycopy(bytes, start, bytes, 0, filled);
      start = 0;
      int count = stream.read(bytes, filled, bytes.length - filled);
      filled += Math.max(count, 0);
      return count > 0;
    }

    @Override
    public void close() throws IOException {
      stream.close();
    }
  }

  /** Jackson's streaming parser: it builds no tree, and skips the values that the job does not use. */
  private record JsonReader(JsonParser parser) implements Reader<Tuple3<String, Long, Long>> {
    @Override
    public Tuple3<String, Long, Long> read() throws IOException {
      if (parser.nextToken() == null) return null;
      var event = new Tuple3<String, Long, Long>();
      for (var field = parser.nextFieldName(); field != null; field = parser.nextFieldName()) {
        parser.nextToken();
        switch (field) {
          case "key" -> event.f0 = parser.getText();
          case "ts" -> event.f1 = parser.getLongValue();
          case "value" -> event.f2 = parser.getLongValue();
          default -> parser.skipChildren();
        }
      }
      return event;
    }

    @Override
    public void close() throws IOException {
      parser.close();
    }
  }
}
