package strandline.oracle;

import java.time.Duration;
import org.apache.flink.api.common.eventtime.AscendingTimestampsWatermarks;
import org.apache.flink.api.common.eventtime.BoundedOutOfOrdernessWatermarks;
import org.apache.flink.api.common.eventtime.NoWatermarksGenerator;
import org.apache.flink.api.common.eventtime.Watermark;
import org.apache.flink.api.common.eventtime.WatermarkGenerator;
import org.apache.flink.api.common.eventtime.WatermarkOutput;

/** Punctuated watermarks. Flink's periodic generators are asked after every record, so no answer depends on a clock. */
final class AfterEveryRecord implements WatermarkGenerator<Integer> {
  private final Input input;
  private final WatermarkGenerator<Integer> periodic;

  AfterEveryRecord(Input input) {
    this.input = input;
    this.periodic =
        switch (input.generator().type()) {
          case "bounded" -> new BoundedOutOfOrdernessWatermarks<>(Duration.ofMillis(input.generator().delayMs()));
          case "monotonic" -> new AscendingTimestampsWatermarks<>();
          default -> new NoWatermarksGenerator<>();
        };
  }

  @Override
  public void onEvent(Integer id, long time, WatermarkOutput output) {
    periodic.onEvent(id, time, output);
    periodic.onPeriodicEmit(output);

    var generator = input.generator();
    var record = input.records().get(id);
    var isMarked = generator.when() != null && Boolean.TRUE.equals(record.get(generator.when()));
    // Flink 2 has no legacy assigner left; it sent what a mark on every record does.
    if (isMarked || generator.type().equals("legacy")) output.emitWatermark(new Watermark(time - generator.delayMs()));
    // This is all that a join learns of the end of one of its inputs.
    if (Boolean.TRUE.equals(record.get("endsInput"))) output.emitWatermark(Watermark.MAX_WATERMARK);
  }

  @Override
  public void onPeriodicEmit(WatermarkOutput output) {}
}
