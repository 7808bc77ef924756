package strandline.oracle;

import java.io.Serializable;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.functions.ProcessFunction;
import org.apache.flink.util.Collector;

/** Gathers what one question's operators make. Each subtask's results stay in their order. */
record Answer(int index, int parallelism) implements Serializable {
  /** Static, since the tasks run in this JVM but on copies of their functions. */
  static final List<Gathered> ALL = new ArrayList<>();

  public record Result(long time, Object firing) {}

  public record Gathered(Queue<Result> results, Queue<Integer> late) {}

  /** Call it for every question before any runs. */
  static Answer next(int parallelism) {
    ALL.add(new Gathered(new ConcurrentLinkedQueue<>(), new ConcurrentLinkedQueue<>()));
    return new Answer(ALL.size() - 1, parallelism);
  }

  /** A firing may be anything that Jackson can write. */
  <T> void keepResults(DataStream<T> firings) {
    firings.process(new Keep<>(index), Types.VOID).setParallelism(parallelism);
  }

  void keepLate(DataStream<Integer> ids) {
    ids.map(id -> ALL.get(index).late().add(id), Types.BOOLEAN).setParallelism(parallelism);
  }

  private static final class Keep<T> extends ProcessFunction<T, Void> {
    private final int index;

    Keep(int index) {
      this.index = index;
    }

    @Override
    public void processElement(T firing, Context context, Collector<Void> out) {
      ALL.get(index).results().add(new Result(Input.shown(context.timestamp()), firing));
    }
  }
}
