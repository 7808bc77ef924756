package strandline.oracle;

import java.io.Serializable;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;

/** One question to Flink, as cases.ts writes it. A record's id is its place in {@code records}. */
record Case(int parallelism, Step step, Generator generator, List<Map<String, Object>> records)
    implements Serializable {

  record Step(List<String> key, Window window, long allowedLatenessMs) implements Serializable {}

  record Generator(String type, long delayMs, String when) implements Serializable {}

  record Window(String type, long sizeMs, long slideMs, long offsetMs, long gapMs) implements Serializable {
    WindowAssigner<Object, TimeWindow> assigner() {
      var size = Duration.ofMillis(sizeMs);
      var offset = Duration.ofMillis(offsetMs);
      return switch (type) {
        case "tumbling" -> TumblingEventTimeWindows.of(size, offset);
        case "sliding" -> SlidingEventTimeWindows.of(size, Duration.ofMillis(slideMs), offset);
        case "session" -> EventTimeSessionWindows.withGap(Duration.ofMillis(gapMs));
        default -> throw new IllegalArgumentException("Flink has no window of type " + type);
      };
    }
  }

  long timeOf(int id) {
    return (Long) records.get(id).get("ts");
  }

  /** A String, Long, Double or Boolean, or a List of them, so that the hash is Java's own. */
  Object keyOf(int id) {
    var values = new ArrayList<Object>();
    for (var field : step.key) values.add(records.get(id).get(field));
    return values.size() == 1 ? values.get(0) : values;
  }
}
