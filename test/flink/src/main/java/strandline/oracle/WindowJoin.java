package strandline.oracle;

import java.util.List;
import java.util.Map;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;

/** As join-cases.ts writes it. Neither call has an output for late records. */
record WindowJoin(
    int parallelism,
    List<String> on,
    TimeWindows.Window window,
    String call,
    List<Input.Generator> generators,
    List<Map<String, Object>> records)
    implements Question {

  @Override
  public boolean runsInLockStep() {
    return true;
  }

  @Override
  public void ask(DataStream<Integer> start, Answer answer) {
    var lockStep = new LockStep(answer, generators, records);
    var sides = lockStep.sides(start);
    var key = lockStep.key(on);
    var keyType = Types.GENERIC(Object.class);
    var met =
        switch (call) {
          case "join" ->
              sides.left().join(sides.right()).where(key, keyType).equalTo(key, keyType)
                  .window(window.assigner())
                  .apply(new Met.AsPair(), Met.TYPE);
          case "coGroup" ->
              sides.left().coGroup(sides.right()).where(key, keyType).equalTo(key, keyType)
                  .window(window.assigner())
                  .apply(new Met.AsGroups(), Met.TYPE);
          default -> throw new IllegalArgumentException("Flink joins windows with join or coGroup, not " + call);
        };
    lockStep.keepResults(met.setParallelism(parallelism));
  }
}
