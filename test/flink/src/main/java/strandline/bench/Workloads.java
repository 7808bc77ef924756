package strandline.bench;

import static java.time.Duration.ofSeconds;

import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.common.serialization.SimpleStringEncoder;
import org.apache.flink.api.common.typeinfo.PrimitiveArrayTypeInfo;
import org.apache.flink.api.common.typeinfo.TypeInformation;
import org.apache.flink.api.common.typeinfo.Types;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.connector.file.sink.FileSink;
import org.apache.flink.connector.file.src.FileSource;
import org.apache.flink.core.fs.Path;
import org.apache.flink.streaming.api.datastream.DataStream;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.windowing.assigners.EventTimeSessionWindows;
import org.apache.flink.streaming.api.windowing.assigners.SlidingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import org.apache.flink.streaming.api.windowing.assigners.WindowAssigner;
import org.apache.flink.streaming.api.windowing.windows.TimeWindow;
import strandline.LocalFlink;

/** {@code Workloads NAME INPUT OUTPUT CHECKPOINTS} is Flink's side of test/bench/workloads.ts. */
public final class Workloads {
  private static final TypeInformation<long[]> LONGS = PrimitiveArrayTypeInfo.LONG_PRIMITIVE_ARRAY_TYPE_INFO;

  public static void main(String[] args) throws Exception {
    var name = args[0];
    var configuration = LocalFlink.configuration();
    configuration.setString("pipeline.object-reuse", "true");
    // Fails the job if anything would fall back to Kryo.
    configuration.setString("pipeline.generic-types", "false");
    configuration.setString("state.backend.type", "hashmap");
    configuration.setString("execution.checkpointing.interval", "1s");
    configuration.setString("execution.checkpointing.dir", "file://" + args[3]);
    var environment = StreamExecutionEnvironment.createLocalEnvironment(2, configuration);

    var files = FileSource.forRecordStreamFormat(new EventFormat(name.startsWith("json")), new Path(args[1])).build();
    var watermarks =
        WatermarkStrategy.<Tuple3<String, Long, Long>>forBoundedOutOfOrderness(ofSeconds(2))
            .withTimestampAssigner((event, previous) -> event.f1);
    results(name, environment.fromSource(files, watermarks, "events"))
        .sinkTo(FileSink.forRowFormat(new Path(args[2]), new SimpleStringEncoder<String>()).build());
    environment.execute(name);
  }

  private static DataStream<String> results(String name, DataStream<Tuple3<String, Long, Long>> events) {
    return switch (name) {
      case "csv-tumbling", "json-tumbling" -> countAndSum(events, TumblingEventTimeWindows.of(ofSeconds(10)));
      case "csv-sliding-plain" -> countAndSum(events, SlidingEventTimeWindows.of(ofSeconds(60), ofSeconds(1)));
      case "csv-sliding" -> slidingOverPanes(events);
      case "csv-sessions" -> countAndSum(events, EventTimeSessionWindows.withGap(ofSeconds(3)));
      case "many-keys" -> countAndSum(events, TumblingEventTimeWindows.of(ofSeconds(60)));
      case "typescript-functions" -> userFunctions(events);
      default -> throw new IllegalArgumentException("no workload is called " + name);
    };
  }

  static DataStream<String> countAndSum(
      DataStream<Tuple3<String, Long, Long>> events, WindowAssigner<Object, TimeWindow> windows) {
    return events
        .keyBy(event -> event.f0, Types.STRING)
        .window(windows)
        .aggregate(new CountAndSum(), new AsCsv<long[]>(totals -> totals), LONGS, LONGS, Types.STRING);
  }

  /** Flink adds a record to each of its 60 windows. Adding up each second first spares it that. */
  private static DataStream<String> slidingOverPanes(DataStream<Tuple3<String, Long, Long>> events) {
    var panes =
        events
            .map(event -> Tuple3.of(event.f0, 1L, event.f2), Event.TYPE)
            .keyBy(totals -> totals.f0, Types.STRING)
            .window(TumblingEventTimeWindows.of(ofSeconds(1)))
            .reduce(Workloads::add);
    return reduced(panes, SlidingEventTimeWindows.of(ofSeconds(60), ofSeconds(1)));
  }

  /** The same map, key and reduce functions as in test/bench/functions-job.ts. */
  private static DataStream<String> userFunctions(DataStream<Tuple3<String, Long, Long>> events) {
    var sales = events.map(event -> Tuple3.of(event.f0, 1L, event.f2 * 100), Event.TYPE);
    return reduced(sales, TumblingEventTimeWindows.of(ofSeconds(10)));
  }

  /** Adds up tuples of (key, count, sum). */
  private static DataStream<String> reduced(
      DataStream<Tuple3<String, Long, Long>> parts, WindowAssigner<Object, TimeWindow> windows) {
    return parts
        .keyBy(totals -> totals.f0, Types.STRING)
        .window(windows)
        .reduce(Workloads::add, new AsCsv<>(totals -> new long[] {totals.f1, totals.f2}), Types.STRING);
  }

  private static Tuple3<String, Long, Long> add(Tuple3<String, Long, Long> a, Tuple3<String, Long, Long> b) {
    return Tuple3.of(a.f0, a.f1 + b.f1, a.f2 + b.f2);
  }
}
