package strandline.oracle;

import java.io.Serializable;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;

/** As count-windows.test.ts writes it. */
record CountWindows(int parallelism, Step step, Input.Generator generator, List<Map<String, Object>> records)
    implements Question {

  record Step(List<String> key, Window window) implements Serializable {}

  record Window(long size, long slide) implements Serializable {}

  @Override
  public void ask(DataStream<Integer> start, Answer answer) {
    var keyed = new Input(generator, records).keyedBy(step.key, start);
    var window = step.window;
    // The two calls use different triggers, and only one an evictor.
    var windowed =
        window.size == window.slide ? keyed.countWindow(window.size) : keyed.countWindow(window.size, window.slide);
    answer.keepResults(
        windowed.process(new Describe<>(), Types.GENERIC(Describe.Firing.class)).setParallelism(parallelism));
  }
}
