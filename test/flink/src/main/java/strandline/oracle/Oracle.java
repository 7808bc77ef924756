package strandline.oracle;

import com.fasterxml.jackson.databind.DeserializationFeature;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.File;
import java.util.Arrays;
import org.apache.flink.streaming.api.environment.StreamExecutionEnvironment;
import strandline.LocalFlink;

/** {@code Oracle CASES.json ANSWERS.json} runs each case through the DataStream API, and writes what came out. */
public final class Oracle {
  /** Each case has operators of its own. Sharing a job only saves the time to start one. */
  private static final int CASES_PER_JOB = 50;

  public static void main(String[] args) throws Exception {
    var json =
        new ObjectMapper()
            .enable(DeserializationFeature.USE_LONG_FOR_INTS)
            .disable(DeserializationFeature.FAIL_ON_UNKNOWN_PROPERTIES);
    var cases = json.readValue(new File(args[0]), Question[].class);
    var answers = Arrays.stream(cases).map(question -> Answer.next(question.parallelism())).toList();

    var configuration = LocalFlink.configuration();
    configuration.setString("taskmanager.memory.segment-size", "4kb");
    var sendsAtOnce = Arrays.stream(cases).anyMatch(Question::runsInLockStep);
    configuration.setString("execution.buffer-timeout.enabled", String.valueOf(sendsAtOnce));
    configuration.setString("execution.buffer-timeout.interval", "0");
    configuration.setString("pipeline.auto-watermark-interval", "0");
    configuration.setString("pipeline.closure-cleaner-level", "NONE");
    configuration.setString("pipeline.object-reuse", "true");
    for (int first = 0; first < cases.length; first += CASES_PER_JOB) {
      var environment = StreamExecutionEnvironment.createLocalEnvironment(1, configuration);
      var start = environment.fromData(0);
      for (int index = first; index < Math.min(first + CASES_PER_JOB, cases.length); index++) {
        cases[index].ask(start, answers.get(index));
      }
      environment.execute();
    }
    json.writeValue(new File(args[1]), Answer.ALL);
  }
}
