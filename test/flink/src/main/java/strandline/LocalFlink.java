package strandline;

import org.apache.flink.configuration.Configuration;

/** Settings for a Flink cluster inside this JVM. */
public final class LocalFlink {
  private LocalFlink() {}

  /** It listens on loopback only, and a job that fails stays failed. */
  public static Configuration configuration() {
    var configuration = new Configuration();
    for (var server : new String[] {"jobmanager", "taskmanager"}) {
      configuration.setString(server + ".bind-host", "127.0.0.1");
    }
    configuration.setString("rest.bind-address", "127.0.0.1");
    configuration.setString("rest.bind-port", "0");
    configuration.setString("restart-strategy.type", "none");
    configuration.setString("pipeline.max-parallelism", "128");
    return configuration;
  }
}
