package strandline.bench;

import java.io.Serializable;
import java.util.function.Function;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;

/** Makes the line {@code key,windowStart,windowEnd,count,sum} of a window's one accumulated value. */
final class AsCsv<T> extends ProcessWindowFunction<T, String, String, TimeWindow> {
  interface Totals<T> extends Function<T, long[]>, Serializable {}

  private final Totals<T> totalsOf;

  AsCsv(Totals<T> totalsOf) {
    this.totalsOf = totalsOf;
  }

  @Override
  public void process(String key, Context context, Iterable<T> accumulated, Collector<String> out) {
    var window = context.window();
    var totals = totalsOf.apply(accumulated.iterator().next());
    out.collect(key + ',' + window.getStart() + ',' + window.getEnd() + ',' + totals[0] + ',' + totals[1]);
  }
}
