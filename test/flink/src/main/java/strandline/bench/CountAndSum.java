package strandline.bench;

import org.apache.flink.api.common.functions.AggregateFunction;
import org.apache.flink.api.java.tuple.Tuple3;

/** Incremental, in one mutable array for each window. */
final class CountAndSum implements AggregateFunction<Tuple3<String, Long, Long>, long[], long[]> {
  @Override
  public long[] createAccumulator() {
    return new long[2];
  }

  @Override
  public long[] add(Tuple3<String, Long, Long> event, long[] totals) {
    totals[0]++;
    totals[1] += event.f2;
    return totals;
  }

  @Override
  public long[] getResult(long[] totals) {
    return totals;
  }

  @Override
  public long[] merge(long[] totals, long[] other) {
    totals[0] += other[0];
    totals[1] += other[1];
    return totals;
  }
}
