package strandline.oracle;

import java.io.Serializable;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.OutputTag;

/** As cases.ts writes it. */
record TimeWindows(int parallelism, Step step, Input.Generator generator, List<Map<String, Object>> records)
    implements Question {
  private static final OutputTag<Integer> LATE = new OutputTag<>("late", Types.INT);

  record Step(List<String> key, Window window, long allowedLatenessMs) implements Serializable {}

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

  @Override
  public void ask(DataStream<Integer> start, Answer answer) {
    var firings =
        new Input(generator, records)
            .keyedBy(step.key, start)
            .window(step.window.assigner())
            .allowedLateness(Duration.ofMillis(step.allowedLatenessMs))
            .sideOutputLateData(LATE)
            .process(new Describe<>(), Types.GENERIC(Describe.Firing.class))
            .setParallelism(parallelism);
    answer.keepResults(firings);
    answer.keepLate(firings.getSideOutput(LATE));
  }
}
