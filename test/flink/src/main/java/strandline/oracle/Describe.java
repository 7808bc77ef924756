package strandline.oracle;

import java.util.ArrayList;
import java.util.List;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.streaming.api.windowing.windows.Window;
import org.apache.flink.util.Collector;

/** Says what a window held as it fired. */
final class Describe<W extends Window> extends ProcessWindowFunction<Integer, Describe.Firing, Object, W> {
  /** A count window's bounds are null. */
  public record Firing(Long start, Long end, List<Integer> ids, long watermark, int subtask) {}

  @Override
  public void process(Object key, Context context, Iterable<Integer> contents, Collector<Firing> out) {
    var ids = new ArrayList<Integer>();
    contents.forEach(ids::add);
    var watermark = Input.shown(context.currentWatermark());
    var subtask = getRuntimeContext().getTaskInfo().getIndexOfThisSubtask();
    out.collect(
        context.window() instanceof TimeWindow window
            ? new Firing(window.getStart(), window.getEnd(), ids, watermark, subtask)
            : new Firing(null, null, ids, watermark, subtask));
  }
}
