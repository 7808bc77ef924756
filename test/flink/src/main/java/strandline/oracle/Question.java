package strandline.oracle;

import com.fasterxml.jackson.annotation.JsonSubTypes;
import com.fasterxml.jackson.annotation.JsonSubTypes.Type;
import com.fasterxml.jackson.annotation.JsonTypeInfo;
import java.io.Serializable;
import org.apache.flink.streaming.api.datastream.DataStream;

/** One case, as the TypeScript side writes it. Its {@code kind} picks the class; time windows have none. */
@JsonTypeInfo(use = JsonTypeInfo.Id.NAME, property = "kind", defaultImpl = TimeWindows.class)
@JsonSubTypes({
  @Type(name = "count windows", value = CountWindows.class),
  @Type(name = "interval join", value = IntervalJoin.class),
  @Type(name = "window join", value = WindowJoin.class)
})
interface Question extends Serializable {
  int parallelism();

  /** Whether it uses {@link LockStep}, for which nothing may wait in a network buffer. */
  default boolean runsInLockStep() {
    return false;
  }

  /** Builds its operators behind {@code start}, which has one element, and gives what they make to {@code answer}. */
  void ask(DataStream<Integer> start, Answer answer);
}
