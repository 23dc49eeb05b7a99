package dev.tistream.spark.write;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tistream.spark.TableDescription;
import dev.tistream.spark.TidbException;
import dev.tistream.spark.worker.Workers;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.function.IntFunction;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * One transaction over all executors. Workers turn the input into entries, Spark sorts them by key,
 * workers prewrite them, the driver commits, and workers finish the keys.
 */
public final class DistributedWrite implements AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(DistributedWrite.class);
  private static final String CALL_SITE = "callSite.short";
  private static final long BYTES_PER_OFFERED_KEY = 16L << 20;
  private static final int MIN_OFFERED_KEYS = 1024;

  private final Transaction transaction;
  private final List<KeyShuffle> shuffles = new ArrayList<>();

  private DistributedWrite(Transaction transaction) {
    this.transaction = transaction;
  }

  public static void append(List<Map.Entry<TableDescription, Dataset<Row>>> inputs) {
    ObjectNode fields = inputs.get(0).getKey().toFields().put("kind", "append");
    append(fields, null, inputs);
  }

  static void append(
      ObjectNode fields, String startTs, List<Map.Entry<TableDescription, Dataset<Row>>> inputs) {
    ArrayNode targets = fields.putArray("targets");
    for (var input : inputs) {
      ArrayNode columns = addTarget(targets, input.getKey());
      for (String name : input.getValue().columns()) columns.add(name);
    }
    // The rows are planned after the start, so whatever changes once they are read is a conflict.
    run(fields, startTs, i -> ArrowRows.of(inputs.get(i).getValue(), inputs.get(i).getKey()));
  }

  static void delete(
      TableDescription table, ObjectNode fields, String startTs, JavaRDD<byte[]> keyBlocks) {
    addTarget(fields.putArray("targets"), table);
    run(fields, startTs, target -> keyBlocks);
  }

  private static ArrayNode addTarget(ArrayNode targets, TableDescription table) {
    ObjectNode target = targets.addObject().set("table", table.reply().get("table"));
    return target.putArray("columns");
  }

  private static void run(ObjectNode fields, String startTs, IntFunction<JavaRDD<byte[]>> input) {
    try (DistributedWrite write = new DistributedWrite(new Transaction(fields, startTs))) {
      JavaRDD<byte[]> mutations = write.mutations(0, input.apply(0));
      for (int target = 1; target < fields.get("targets").size(); target++) {
        mutations = mutations.union(write.mutations(target, input.apply(target)));
      }
      write.commit(write.shuffle(mutations));
    } catch (Exception failure) {
      // Spark wraps a task's failure, but callers should be able to tell a conflict by its tag.
      for (Throwable cause = failure; cause != null; cause = cause.getCause()) {
        if (cause instanceof TidbException ours) throw ours;
      }
      throw failure;
    }
  }

  private JavaRDD<byte[]> mutations(int target, JavaRDD<byte[]> input) {
    JavaRDD<byte[]> entries = through(transaction.request("encode").put("target", target), input);
    for (int round = 0; round < transaction.rounds(target); round++) {
      ObjectNode resolve = transaction.request("resolve").put("target", target).put("round", round);
      entries = through(resolve, shuffle(entries).sortedBlocks());
    }
    return entries;
  }

  private void commit(KeyShuffle mutations) {
    if (mutations.bytes() == 0) return;
    int offered = (int) Math.max(MIN_OFFERED_KEYS, mutations.bytes() / BYTES_PER_OFFERED_KEY);
    transaction.prepareRegions(mutations.cut(offered), mutations.bytes());
    List<JsonNode> reports = null;
    JsonNode outcome;
    try {
      reports = results(transaction.request("prewrite"), mutations.sortedBlocks());
      outcome = transaction.commit(reports);
    } catch (Exception failure) {
      try {
        outcome = transaction.settle();
      } catch (TidbException unsettled) {
        if (reports != null) throw transaction.undetermined(failure);
        throw failure;
      }
      if (!outcome.has("commitTs")) {
        finish(outcome, mutations);
        throw failure;
      }
    }
    if (!transaction.skipsSecondaries()) finish(outcome, mutations);
  }

  /** The transaction is decided, so a failure here only leaves locks that readers will clear. */
  private void finish(JsonNode outcome, KeyShuffle mutations) {
    try {
      results(transaction.request("finish").set("outcome", outcome), mutations.sortedKeyBlocks());
    } catch (Exception failure) {
      LOG.warn("Some locks of a decided transaction are left for readers to clear", failure);
    }
  }

  private KeyShuffle shuffle(JavaRDD<byte[]> blocks) {
    KeyShuffle shuffle = new KeyShuffle(blocks);
    shuffles.add(shuffle);
    return shuffle;
  }

  private static JavaRDD<byte[]> through(ObjectNode request, JavaRDD<byte[]> frames) {
    return frames.mapPartitionsWithIndex(
        (partition, input) -> Workers.call(request.deepCopy().put("partition", partition), input),
        false);
  }

  private static List<JsonNode> results(ObjectNode request, JavaRDD<byte[]> blocks) {
    JavaRDD<JsonNode> results =
        blocks.mapPartitions(input -> List.of(Workers.call(request, input).result()).iterator());
    // The job's name in Spark's UI and logs.
    String before = blocks.context().getLocalProperty(CALL_SITE);
    blocks.context().setLocalProperty(CALL_SITE, "tistream " + request.get("op").asText());
    try {
      return results.collect();
    } finally {
      blocks.context().setLocalProperty(CALL_SITE, before);
    }
  }

  @Override
  public void close() {
    transaction.close();
    shuffles.forEach(KeyShuffle::close);
  }
}
