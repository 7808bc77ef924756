package strandline.oracle;

import java.io.Serializable;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.Function;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;

/** One input of a question. The records travel as their ids, and a record's id is its place in {@code records}. */
record Input(Generator generator, List<Map<String, Object>> records) implements Serializable {
  private static final long END_OF_TIME = (1L << 53) - 1;

  record Generator(String type, long delayMs, String when) implements Serializable {}

  /** Flink copies every function several times. They all run in this JVM, so a copy need only point to its input. */
  private record Pointer(int place) implements Serializable {
    private static final List<Input> INPUTS = new ArrayList<>();

    static synchronized Pointer to(Input input) {
      INPUTS.add(input);
      return new Pointer(INPUTS.size() - 1);
    }

    private Object readResolve() {
      synchronized (Pointer.class) {
        return INPUTS.get(place);
      }
    }
  }

  private Object writeReplace() {
    return Pointer.to(this);
  }

  /** A time as Strandline writes it. */
  static long shown(long time) {
    return Math.min(time, END_OF_TIME);
  }

  /** All the records, with their times and watermarks. */
  KeyedStream<Integer, Object> keyedBy(List<String> key, DataStream<Integer> start) {
    DataStream<Integer> ids =
        start.flatMap(
            (ignored, out) -> {
              for (int id = 0; id < records.size(); id++) out.collect(id);
            },
            Types.INT);
    return timed(ids).keyBy(id -> keyOf(key, records.get(id)::get), Types.GENERIC(Object.class));
  }

  DataStream<Integer> timed(DataStream<Integer> ids) {
    return ids.assignTimestampsAndWatermarks(
        WatermarkStrategy.<Integer>forGenerator(context -> new AfterEveryRecord(this))
            .withTimestampAssigner((id, previous) -> (Long) records.get(id).get("ts")));
  }

  /** A String, Long, Double or Boolean, or a List of them, so that the hash is Java's own. */
  static Object keyOf(List<String> key, Function<String, Object> valueOf) {
    var values = new ArrayList<Object>();
    for (var field : key) values.add(valueOf.apply(field));
    return values.size() == 1 ? values.get(0) : values;
  }
}
