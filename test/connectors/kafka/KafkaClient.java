import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.BufferedReader;
import java.io.InputStreamReader;
import java.nio.charset.StandardCharsets;
import java.time.Duration;
import java.util.*;
import java.util.concurrent.Future;
import org.apache.kafka.clients.admin.*;
import org.apache.kafka.clients.consumer.*;
import org.apache.kafka.clients.producer.*;
import org.apache.kafka.common.TopicPartition;
import org.apache.kafka.common.serialization.*;

/** Kafka's own clients, driven by the tests: a JSON command a line in, a JSON answer a line out. */
public class KafkaClient {
  static final ObjectMapper JSON = new ObjectMapper();
  static final Map<String, Producer<String, String>> producers = new HashMap<>();
  static String brokers;
  static Admin admin;

  public static void main(String[] args) throws Exception {
    brokers = args[0];
    admin = Admin.create(settings());
    var lines = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    for (String line; (line = lines.readLine()) != null; ) {
      Map<String, Object> answer = new HashMap<>();
      try {
        answer.put("value", run(JSON.readTree(line)));
      } catch (Exception error) {
        answer.put("error", error.toString());
      }
      System.out.write(JSON.writeValueAsBytes(answer));
      System.out.println();
    }
    System.exit(0);
  }

  static Object run(JsonNode command) throws Exception {
    String topic = command.path("topic").asText();
    int partitions = command.path("partitions").asInt(1);
    switch (command.get("do").asText()) {
      case "create":
        Map<String, String> config = new HashMap<>();
        command.path("config").properties().forEach(entry -> config.put(entry.getKey(), entry.getValue().asText()));
        var created = new NewTopic(topic, partitions, command.get("replicas").shortValue()).configs(config);
        return admin.createTopics(List.of(created)).all().get();
      case "grow":
        return admin.createPartitions(Map.of(topic, NewPartitions.increaseTo(partitions))).all().get();
      case "trim":
        var before = RecordsToDelete.beforeOffset(command.get("before").asLong());
        return admin.deleteRecords(Map.of(new TopicPartition(topic, 0), before)).all().get();
      case "send":
        return send(topic, command);
      case "end":
        try (var producer = producers.remove(command.get("transaction").asText())) {
          if (command.get("commit").asBoolean()) producer.commitTransaction();
          else producer.abortTransaction();
        }
        return null;
      case "read":
        return read(topic, command.path("isolation").asText("read_committed"));
      case "offsets":
        Map<String, Long> offsets = new HashMap<>();
        admin.listConsumerGroupOffsets(command.get("group").asText()).partitionsToOffsetAndMetadata().get()
            .forEach((partition, committed) -> offsets.put(partition.toString(), committed.offset()));
        return offsets;
      case "transactions":
        Map<String, String> states = new HashMap<>();
        admin.listTransactions().all().get().forEach(each -> states.put(each.transactionalId(), each.state().toString()));
        return states;
      default:
        throw new IllegalArgumentException(command.toString());
    }
  }

  /** Returns each message's partition. A named transaction stays open until "end". */
  static List<Integer> send(String topic, JsonNode command) throws Exception {
    String transaction = command.path("transaction").textValue();
    Producer<String, String> producer = producers.get(transaction);
    if (producer == null) {
      Map<String, Object> settings = settings();
      settings.put("compression.type", command.path("compression").asText("none"));
      // Large batches, so that compressed ones have several blocks.
      settings.put("batch.size", 500_000);
      settings.put("linger.ms", 1000);
      if (transaction != null) settings.put("transactional.id", transaction);
      producer = new KafkaProducer<>(settings, new StringSerializer(), new StringSerializer());
      if (transaction != null) {
        producer.initTransactions();
        producer.beginTransaction();
        producers.put(transaction, producer);
      }
    }
    List<Future<RecordMetadata>> sent = new ArrayList<>();
    for (JsonNode message : command.get("messages")) {
      Integer partition = message.has("partition") ? message.get("partition").asInt() : null;
      Long timestamp = message.has("timestamp") ? message.get("timestamp").asLong() : null;
      var record = new ProducerRecord<>(topic, partition, timestamp, message.path("key").textValue(), message.path("value").textValue());
      for (var header : message.path("headers").properties()) {
        String text = header.getValue().textValue();
        record.headers().add(header.getKey(), text == null ? null : text.getBytes(StandardCharsets.UTF_8));
      }
      sent.add(producer.send(record));
    }
    producer.flush();
    if (transaction == null) producer.close();
    List<Integer> chosen = new ArrayList<>();
    for (var each : sent) chosen.add(each.get().partition());
    return chosen;
  }

  /** All that the topic holds now. */
  static List<Map<String, Object>> read(String topic, String isolation) {
    Map<String, Object> settings = settings();
    settings.put("isolation.level", isolation);
    settings.put("fetch.max.wait.ms", 10);
    settings.put("max.poll.records", 100_000);
    try (var consumer = new KafkaConsumer<>(settings, new StringDeserializer(), new StringDeserializer())) {
      var partitions = consumer.partitionsFor(topic).stream().map(each -> new TopicPartition(topic, each.partition())).toList();
      consumer.assign(partitions);
      consumer.seekToBeginning(partitions);
      var ends = consumer.endOffsets(partitions);
      List<Map<String, Object>> messages = new ArrayList<>();
      while (partitions.stream().anyMatch(partition -> consumer.position(partition) < ends.get(partition))) {
        for (var record : consumer.poll(Duration.ofMillis(50))) {
          Map<String, Object> message = new HashMap<>(Map.of("partition", record.partition(), "timestamp", record.timestamp()));
          message.put("key", record.key());
          message.put("value", record.value());
          messages.add(message);
        }
      }
      return messages;
    }
  }

  static Map<String, Object> settings() {
    return new HashMap<>(Map.of("bootstrap.servers", brokers));
  }
}
