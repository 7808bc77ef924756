package strandline.oracle;

import java.io.Serializable;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.TimeoutException;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.functions.KeySelector;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.operators.AbstractStreamOperator;
import org.apache.flink.streaming.api.operators.OneInputStreamOperator;
import org.apache.flink.streaming.api.watermark.Watermark;
import org.apache.flink.streaming.runtime.streamrecord.StreamRecord;

/**
 * Feeds the two inputs of a join so that no answer depends on which channel Flink reads first. The records go in the
 * order of their ids, each on its {@code side}. The next is sent only once the join has taken the last, and all its
 * subtasks have passed on the lower of the two sides' watermarks.
 */
record LockStep(Answer answer, List<Input> inputs) implements Serializable {
  /** Static, since the tasks run in this JVM but on copies of their functions. */
  private static final Map<Answer, Progress> PROGRESS = new ConcurrentHashMap<>();

  private static final int SIDES = 2;

  record Sides(DataStream<Integer> left, DataStream<Integer> right) {}

  /** Both sides draw on the one list of records, each with its own generator. */
  LockStep(Answer answer, List<Input.Generator> generators, List<Map<String, Object>> records) {
    this(answer, generators.stream().map(generator -> new Input(generator, records)).toList());
  }

  /** With their times and watermarks. */
  Sides sides(DataStream<Integer> start) {
    var ids =
        start
            .<Integer>flatMap(
                (ignored, out) -> {
                  progress().sender = Thread.currentThread();
                  for (int id = 0; id < records().size(); id++) {
                    out.collect(id);
                    progress().awaitEffectsOf(id);
                  }
                },
                Types.INT)
            // A thread of its own, so that the questions of a job do not wait for each other.
            .startNewChain();
    return new Sides(side(0, ids), side(1, ids));
  }

  private DataStream<Integer> side(int side, DataStream<Integer> ids) {
    return inputs
        .get(side)
        .timed(ids.filter(id -> (Long) records().get(id).get("side") == side))
        .transform("sent", Types.INT, new NoteWatermarks<>(this, side));
  }

  /** The join must use this for both sides: a subtask asks for a record's key just as it takes the record. */
  KeySelector<Integer, Object> key(List<String> fields) {
    return id -> {
      progress().onKeyAsked(id);
      var key = Input.keyOf(fields, field -> spelled(records().get(id).get(field)));
      // Flink refuses a null key. This one has the hash that Strandline gives null, and no other key is a number.
      return key == null ? 0L : key;
    };
  }

  /** Strandline joins a number by its spelling, so that 7 meets "7". A user of Flink would do that here. */
  private static Object spelled(Object value) {
    return value instanceof Number ? value.toString() : value;
  }

  <T> void keepResults(DataStream<T> joined) {
    answer.keepResults(
        joined
            .transform("passed", joined.getType(), new NoteWatermarks<>(this, SIDES))
            .setParallelism(answer.parallelism()));
  }

  private List<Map<String, Object>> records() {
    return inputs.get(0).records();
  }

  private Progress progress() {
    return PROGRESS.computeIfAbsent(answer, Progress::new);
  }

  private static final class Progress {
    private static final long PATIENCE_SECONDS = 120;

    /** Those that the two sides have sent, and then those that the join's subtasks have passed on. */
    private final long[] watermarks;

    private int sent = -1;
    private int taken = -1;
    private volatile Thread sender;

    Progress(Answer answer) {
      watermarks = new long[SIDES + answer.parallelism()];
      Arrays.fill(watermarks, Long.MIN_VALUE);
    }

    synchronized void onKeyAsked(int id) {
      // The sender asks too, to choose a subtask.
      if (Thread.currentThread() == sender) return;
      taken = Math.max(taken, id);
      if (isSettled()) notifyAll();
    }

    synchronized void onWatermark(int place, long watermark) {
      watermarks[place] = watermark;
      if (isSettled()) notifyAll();
    }

    synchronized void awaitEffectsOf(int id) throws InterruptedException, TimeoutException {
      sent = id;
      var deadline = System.nanoTime() + TimeUnit.SECONDS.toNanos(PATIENCE_SECONDS);
      while (!isSettled()) {
        var remaining = deadline - System.nanoTime();
        if (remaining <= 0) {
          throw new TimeoutException(
              "Record %d was sent and %d taken, with the watermarks %s".formatted(id, taken, Arrays.toString(watermarks)));
        }
        TimeUnit.NANOSECONDS.timedWait(this, remaining);
      }
    }

    private boolean isSettled() {
      var lower = Math.min(watermarks[0], watermarks[1]);
      return taken >= sent && Arrays.stream(watermarks).skip(SIDES).allMatch(passed -> passed == lower);
    }
  }

  private static final class NoteWatermarks<T> extends AbstractStreamOperator<T>
      implements OneInputStreamOperator<T, T> {
    private final LockStep lockStep;
    private final int firstPlace;

    NoteWatermarks(LockStep lockStep, int firstPlace) {
      this.lockStep = lockStep;
      this.firstPlace = firstPlace;
    }

    @Override
    public void processElement(StreamRecord<T> element) {
      output.collect(element);
    }

    @Override
    public void processWatermark(Watermark watermark) throws Exception {
      super.processWatermark(watermark);
      var subtask = getRuntimeContext().getTaskInfo().getIndexOfThisSubtask();
      lockStep.progress().onWatermark(firstPlace + subtask, watermark.getTimestamp());
    }
  }
}
