package strandline.oracle;

import java.io.Serializable;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.datastream.KeyedStream;

/** One input of a question. The records travel as their ids, and a record's id is its place in {@code records}. */
record Input(Generator generator, List<Map<String, Object>> records) implements Serializable {
  private static final long END_OF_TIME = (1L << 53) - 1;

  record Generator(String type, long delayMs, String when) implements Serializable {}

  /** A time as Strandline writes it. */
  static long shown(long time) {
    return Math.min(time, END_OF_TIME);
  }

  /** With their times and watermarks. */
  KeyedStream<Integer, Object> keyedBy(List<String> key, DataStream<Integer> start) {
    var watermarks =
        WatermarkStrategy.<Integer>forGenerator(context -> new AfterEveryRecord(this))
            .withTimestampAssigner((id, previous) -> (Long) records.get(id).get("ts"));
    return start
        .<Integer>flatMap(
            (ignored, out) -> {
              for (int id = 0; id < records.size(); id++) out.collect(id);
            },
            Types.INT)
        .assignTimestampsAndWatermarks(watermarks)
        .keyBy(id -> keyOf(key, id), Types.GENERIC(Object.class));
  }

  /** A String, Long, Double or Boolean, or a List of them, so that the hash is Java's own. */
  private Object keyOf(List<String> key, int id) {
    var values = new ArrayList<Object>();
    for (var field : key) values.add(records.get(id).get(field));
    return values.size() == 1 ? values.get(0) : values;
  }
}
