package strandline.oracle;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.ConcurrentLinkedQueue;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.functions.ProcessFunction;
import org.apache.flink.streaming.api.functions.windowing.ProcessWindowFunction;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import org.apache.flink.util.Collector;
import org.apache.flink.util.OutputTag;
import strandline.LocalFlink;

/** {@code Oracle CASES.json ANSWERS.json} runs each case through the DataStream API, and writes what came out. */
public final class Oracle {
  /** Each case has operators of its own. Sharing a job only saves the time to start one. */
  private static final int CASES_PER_JOB = 50;

  private static final long END_OF_TIME = (1L << 53) - 1;
  private static final OutputTag<Integer> LATE = new OutputTag<>("late", Types.INT);

  /** Static, since the tasks run in this JVM but on copies of their functions. */
  private static final List<Answer> ANSWERS = new ArrayList<>();

  public record Firing(long start, long end, List<Integer> ids, long watermark, int subtask) {}

  public record Result(long time, Firing firing) {}

  public record Answer(Queue<Result> results, Queue<Integer> late) {}

  public static void main(String[] args) throws Exception {
    var json =
        new ObjectMapper()
            .enable(DeserializationFeature.USE_LONG_FOR_INTS)
            .disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES);
    var cases = json.readValue(new File(args[0]), Case[].class);
    while (ANSWERS.size() < cases.length) {
      ANSWERS.add(new Answer(new ConcurrentLinkedQueue<>(), new ConcurrentLinkedQueue<>()));
    }

    var configuration = LocalFlink.configuration();
    configuration.setString("taskmanager.memory.segment-size", "4kb");
    configuration.setString("execution.buffer-timeout.enabled", "false");
    configuration.setString("pipeline.auto-watermark-interval", "0");
    configuration.setString("pipeline.closure-cleaner-level", "NONE");
    configuration.setString("pipeline.object-reuse", "true");
    for (int first = 0; first < cases.length; first += CASES_PER_JOB) {
      var environment = StreamExecutionEnvironment.createLocalEnvironment(1, configuration);
      var start = environment.fromData(0);
      for (int index = first; index < Math.min(first + CASES_PER_JOB, cases.length); index++) {
        ask(start, cases[index], index);
      }
      environment.execute();
    }
    json.writeValue(new File(args[1]), ANSWERS);
  }

  /** The records travel as their ids. */
  private static void ask(DataStream<Integer> start, Case question, int index) {
    var watermarks =
        WatermarkStrategy.<Integer>forGenerator(context -> new AfterEveryRecord(question))
            .withTimestampAssigner((id, previous) -> question.timeOf(id));
    var firings =
        start
            .<Integer>flatMap(
                (ignored, out) -> {
                  for (int id = 0; id < question.records().size(); id++) out.collect(id);
                },
                Types.INT)
            .assignTimestampsAndWatermarks(watermarks)
            .keyBy(question::keyOf, Types.GENERIC(Object.class))
            .window(question.step().window().assigner())
            .allowedLateness(Duration.ofMillis(question.step().allowedLatenessMs()))
            .sideOutputLateData(LATE)
            .process(new Describe(), Types.GENERIC(Firing.class))
            .setParallelism(question.parallelism());
    firings.process(new Keep(index), Types.VOID).setParallelism(question.parallelism());
    firings
        .getSideOutput(LATE)
        .map(id -> ANSWERS.get(index).late().add(id), Types.BOOLEAN)
        .setParallelism(question.parallelism());
  }

  private static final class Describe extends ProcessWindowFunction<Integer, Firing, Object, TimeWindow> {
    @Override
    public void process(Object key, Context context, Iterable<Integer> contents, Collector<Firing> out) {
      var ids = new ArrayList<Integer>();
      contents.forEach(ids::add);
      var window = context.window();
      var watermark = Math.min(context.currentWatermark(), END_OF_TIME);
      var subtask = getRuntimeContext().getTaskInfo().getIndexOfThisSubtask();
      out.collect(new Firing(window.getStart(), window.getEnd(), ids, watermark, subtask));
    }
  }

  private static final class Keep extends ProcessFunction<Firing, Void> {
    private final int index;

    Keep(int index) {
      this.index = index;
    }

    @Override
    public void processElement(Firing firing, Context context, Collector<Void> out) {
      ANSWERS.get(index).results().add(new Result(context.timestamp(), firing));
    }
  }
}
