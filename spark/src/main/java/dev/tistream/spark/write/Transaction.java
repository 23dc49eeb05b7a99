package dev.tistream.spark.write;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tistream.spark.TidbException;
import dev.tistream.spark.worker.Json;
import dev.tistream.spark.worker.Worker;
import dev.tistream.spark.worker.Workers;
import java.util.List;

/**
 * The driver's side of a write. A worker of its own holds the primary key, sends the heartbeats and
 * keeps GC back; if the driver dies, that worker rolls back.
 */
final class Transaction implements AutoCloseable {
  private final Worker owner = Workers.borrow();
  private final ObjectNode fields;
  private final JsonNode begun;
  private boolean closed;

  /** The fields hold the settings and the targets. Without `startTs` it starts now. */
  Transaction(ObjectNode fields, String startTs) {
    try {
      begun = owner.ask(Json.request("begin", fields).put("startTs", startTs));
    } catch (RuntimeException refusal) {
      Workers.giveBack(owner);
      throw refusal;
    }
    this.fields = fields.deepCopy().set("transaction", begun.get("transaction"));
  }

  /** A request about this transaction, which any worker can serve. */
  ObjectNode request(String operation) {
    return Json.request(operation, fields);
  }

  /** How often the entries of a target must be shuffled and resolved before they are mutations. */
  int rounds(int target) {
    return begun.get("rounds").get(target).asInt();
  }

  boolean skipsSecondaries() {
    return begun.get("skipSecondaries").asBoolean();
  }

  /** Lets the worker split regions ahead of the write, at some of these evenly spread keys. */
  void prepareRegions(List<byte[]> keys, long bytes) {
    ObjectNode request = ownersRequest("prepareRegions").put("bytes", bytes);
    ArrayNode array = request.putArray("keys");
    keys.forEach(array::add);
    owner.ask(request);
  }

  /** Decides the transaction. `reports` are the results of all the prewrite tasks. */
  JsonNode commit(List<JsonNode> reports) {
    ObjectNode request = ownersRequest("commit");
    request.putArray("reports").addAll(reports);
    return owner.ask(request);
  }

  /** After a failure: rolls back unless the commit got through, and tells which it was. */
  JsonNode settle() {
    close();
    Worker any = Workers.borrow();
    try {
      return any.ask(request("settle"));
    } finally {
      Workers.giveBack(any);
    }
  }

  TidbException undetermined(Throwable cause) {
    return new TidbException(
        "CommitUndetermined",
        "The commit got no answer, so all or none of the rows are written: "
            + begun.get("transaction"),
        cause);
  }

  @Override
  public void close() {
    if (closed) return;
    closed = true;
    try {
      if (owner.isUsable()) owner.ask(ownersRequest("endWrite"));
    } catch (TidbException unanswered) {
      owner.stop();
    }
    Workers.giveBack(owner);
  }

  private ObjectNode ownersRequest(String operation) {
    return request(operation).set("handle", begun.get("handle"));
  }
}
