package strandline.bench;

import java.nio.charset.StandardCharsets;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple3;

/** An event is (key, time, value). Tuples have the fastest of Flink's own serializers, and need no Kryo. */
final class Event {
  static final TypeInformation<Tuple3<String, Long, Long>> TYPE = Types.TUPLE(Types.STRING, Types.LONG, Types.LONG);

  private Event() {}

  /** Reads {@code key,time,value} from the bytes between {@code start} and {@code end}. */
  static Tuple3<String, Long, Long> parseCsv(byte[] bytes, int start, int end) {
    int at = start;
    while (bytes[at] != ',') at++;
    var key = new String(bytes, start, at - start, StandardCharsets.UTF_8);
    long time = 0;
    while (bytes[++at] != ',') time = time * 10 + bytes[at] - '0';
    long value = 0;
    while (++at < end) value = value * 10 + bytes[at] - '0';
    return Tuple3.of(key, time, value);
  }
}
