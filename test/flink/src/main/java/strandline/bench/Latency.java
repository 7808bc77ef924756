package strandline.bench;

import java.nio.charset.StandardCharsets;
import java.time.Duration;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;
import org.apache.flink.api.common.eventtime.WatermarkStrategy;
import org.apache.flink.api.java.tuple.Tuple3;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import org.apache.flink.streaming.api.windowing.assigners.TumblingEventTimeWindows;
import strandline.LocalFlink;

/**
 * {@code Latency PORT WINDOW_MS} is Flink's side of test/bench/latency.ts. It is tuned for latency: by default Flink
 * holds a watermark for up to 200 ms and a network buffer for up to 100 ms.
 */
public final class Latency {
  public static void main(String[] args) throws Exception {
    var configuration = LocalFlink.configuration();
    configuration.setString("pipeline.object-reuse", "true");
    configuration.setString("execution.buffer-timeout.interval", "1ms");
    configuration.setString("execution.checkpointing.interval", "1s");
    var environment = StreamExecutionEnvironment.createLocalEnvironment(2, configuration);

    var watermarks =
        WatermarkStrategy.forGenerator(context -> new AtOnce()).withTimestampAssigner((event, previous) -> event.f1);
    var events =
        environment
            .socketTextStream("127.0.0.1", Integer.parseInt(args[0]))
            .map(line -> Event.parseCsv(line.getBytes(StandardCharsets.US_ASCII), 0, line.length()), Event.TYPE)
            .setParallelism(1)
            .assignTimestampsAndWatermarks(watermarks);
    Workloads.countAndSum(events, TumblingEventTimeWindows.of(Duration.ofMillis(Long.parseLong(args[1])))).print();
    environment.execute("latency");
  }

  private static final class AtOnce implements WatermarkGenerator<Tuple3<String, Long, Long>> {
    @Override
    public void onEvent(Tuple3<String, Long, Long> event, long time, WatermarkOutput output) {
      output.emitWatermark(new Watermark(time - 1));
    }

    @Override
    public void onPeriodicEmit(WatermarkOutput output) {}
  }
}
