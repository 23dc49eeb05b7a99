package dev.tistream.spark.read;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tistream.spark.worker.Json;
import dev.tistream.spark.worker.Worker;
import dev.tistream.spark.worker.Workers;
import java.lang.ref.Cleaner;
import java.util.Collections;
import java.util.Map;
import java.util.WeakHashMap;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.atomic.AtomicBoolean;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.QueryPlanningTracker;
import scala.Option;

/**
 * The timestamp at which a query reads all its tables of one cluster. The driver keeps it from GC
 * for as long as the query's plan is reachable, which is how Spark treats its shuffle files too.
 */
public final class QuerySnapshot {
  private static final Cleaner CLEANER = Cleaner.create();

  private static final Map<Object, Map<String, QuerySnapshot>> BY_QUERY =
      Collections.synchronizedMap(new WeakHashMap<>());

  private final String timestamp;
  private final AtomicBoolean startedWrite = new AtomicBoolean();

  private QuerySnapshot(ObjectNode fields) {
    Worker holder = Workers.planner();
    JsonNode opened = holder.ask(Json.request("openSnapshot", fields));
    timestamp = opened.get("ts").asText();
    ObjectNode release =
        Json.request("closeSnapshot", Json.object()).set("handle", opened.get("handle"));
    CLEANER.register(
        this,
        () -> {
          if (holder.isUsable()) holder.ask(release);
        });
  }

  /**
   * The snapshot of the query being planned, for the cluster that `fields` lead to. Spark has a
   * query's own tracker at hand while it optimizes that query. V1 scans are built later, and find
   * the same snapshot by the id of the execution.
   */
  public static QuerySnapshot current(ObjectNode fields) {
    Option<QueryPlanningTracker> tracker = QueryPlanningTracker.get();
    String execution =
        SparkSession.active().sparkContext().getLocalProperty("spark.sql.execution.id");
    Object query = tracker.isDefined() ? tracker.get() : execution;
    if (query == null) return new QuerySnapshot(fields);
    String source = Workers.planner().ask(Json.request("identifySource", fields)).asText();
    QuerySnapshot snapshot =
        snapshotsOf(query).computeIfAbsent(source, key -> new QuerySnapshot(fields));
    if (execution != null) snapshotsOf(execution).putIfAbsent(source, snapshot);
    return snapshot;
  }

  private static Map<String, QuerySnapshot> snapshotsOf(Object query) {
    return BY_QUERY.computeIfAbsent(query, key -> new ConcurrentHashMap<>());
  }

  String timestamp() {
    return timestamp;
  }

  /**
   * The start of the query's write, so that it conflicts with changes made since its rows were
   * read. A timestamp can start only one transaction; a second caller gets null.
   */
  public String claimForWrite() {
    return startedWrite.getAndSet(true) ? null : timestamp;
  }
}
