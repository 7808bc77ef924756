package strandline.oracle;

import java.time.Duration;
import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.util.OutputTag;

/** As join-cases.ts writes it. */
record IntervalJoin(
    int parallelism,
    List<String> on,
    List<Long> between,
    List<Input.Generator> generators,
    List<Map<String, Object>> records)
    implements Question {
  private static final OutputTag<Integer> LATE = new OutputTag<>("late", Types.INT);

  @Override
  public boolean runsInLockStep() {
    return true;
  }

  @Override
  public void ask(DataStream<Integer> start, Answer answer) {
    var lockStep = new LockStep(answer, generators, records);
    var sides = lockStep.sides(start);
    var keyType = Types.GENERIC(Object.class);
    var pairs =
        sides
            .left()
            .keyBy(lockStep.key(on), keyType)
            .intervalJoin(sides.right().keyBy(lockStep.key(on), keyType))
            .between(Duration.ofMillis(between.get(0)), Duration.ofMillis(between.get(1)))
            .sideOutputLeftLateData(LATE)
            .sideOutputRightLateData(LATE)
            .process(new Met.InInterval(), Met.TYPE)
            .setParallelism(parallelism);
    lockStep.keepResults(pairs);
    answer.keepLate(pairs.getSideOutput(LATE));
  }
}
