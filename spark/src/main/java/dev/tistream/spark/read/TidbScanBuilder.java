package dev.tistream.spark.read;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tistream.spark.Options;
import dev.tistream.spark.TableDescription;
import dev.tistream.spark.worker.Json;
import dev.tistream.spark.worker.Workers;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import org.apache.spark.sql.connector.expressions.NullOrdering;
import org.apache.spark.sql.connector.expressions.SortDirection;
import org.apache.spark.sql.connector.expressions.SortOrder;
import org.apache.spark.sql.connector.expressions.aggregate.AggregateFunc;
import org.apache.spark.sql.connector.expressions.aggregate.Aggregation;
import org.apache.spark.sql.connector.expressions.aggregate.Avg;
import org.apache.spark.sql.connector.expressions.filter.Predicate;
import org.apache.spark.sql.connector.read.Scan;
import org.apache.spark.sql.connector.read.SupportsPushDownAggregates;
import org.apache.spark.sql.connector.read.SupportsPushDownLimit;
import org.apache.spark.sql.connector.read.SupportsPushDownRequiredColumns;
import org.apache.spark.sql.connector.read.SupportsPushDownTopN;
import org.apache.spark.sql.connector.read.SupportsPushDownV2Filters;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;

/** Passes each of Spark's offers to push work down on to the worker, and keeps what it accepts. */
public final class TidbScanBuilder
    implements SupportsPushDownV2Filters,
        SupportsPushDownRequiredColumns,
        SupportsPushDownAggregates,
        SupportsPushDownTopN,
        SupportsPushDownLimit {

  private final String tableName;
  private final ObjectNode fields;
  private final QuerySnapshot snapshot;
  private final ZoneId zone = Options.sessionZone();
  private final Expressions expressions = new Expressions(zone);
  private final ObjectNode scan = Json.object();
  private final List<Predicate> pushed = new ArrayList<>();
  private final ArrayNode averaged = Json.array();
  private StructType schema;

  public TidbScanBuilder(TableDescription table) {
    tableName = table.name();
    schema = table.schema();
    fields = table.toFields();
    snapshot = QuerySnapshot.current(fields);
    fields.put("ts", snapshot.timestamp());
  }

  @Override
  public Predicate[] pushPredicates(Predicate[] predicates) {
    if (predicates.length == 0) return predicates;
    JsonNode accepted = offer("offerFilters", "filters", expressions.toJson(predicates));
    List<Predicate> left = new ArrayList<>();
    for (int i = 0; i < predicates.length; i++) {
      (accepted.get(i).asBoolean() ? pushed : left).add(predicates[i]);
    }
    return left.toArray(Predicate[]::new);
  }

  @Override
  public Predicate[] pushedPredicates() {
    return pushed.toArray(Predicate[]::new);
  }

  @Override
  public void pruneColumns(StructType required) {
    if (!scan.has("aggregation")) schema = required;
  }

  /**
   * Each split gives partial results. Only here do averages show: next they are sums and counts.
   */
  @Override
  public boolean supportCompletePushDown(Aggregation aggregation) {
    for (AggregateFunc function : aggregation.aggregateExpressions()) {
      if (function instanceof Avg average) averaged.add(expressions.toJson(average.column()));
    }
    return false;
  }

  @Override
  public boolean pushAggregation(Aggregation aggregation) {
    ObjectNode json = Json.object();
    json.set("keys", expressions.toJson(aggregation.groupByExpressions()));
    json.set("aggregates", expressions.toJson(aggregation.aggregateExpressions()));
    json.set("averaged", averaged);
    JsonNode types = offer("offerAggregation", "aggregation", json);
    if (types.isNull()) return false;
    scan.set("aggregation", json);
    schema = new StructType();
    for (JsonNode type : types) {
      schema = schema.add("partial_" + schema.length(), TableDescription.typeNamed(type.asText()));
    }
    return true;
  }

  @Override
  public boolean pushTopN(SortOrder[] orders, int limit) {
    ArrayNode json = Json.array();
    for (SortOrder order : orders) {
      json.addObject()
          .put("descending", order.direction() == SortDirection.DESCENDING)
          .put("nullsFirst", order.nullOrdering() == NullOrdering.NULLS_FIRST)
          .set("expression", expressions.toJson(order.expression()));
    }
    if (!offer("offerOrder", "order", json).asBoolean()) return false;
    scan.set("order", json);
    return pushLimit(limit);
  }

  @Override
  public boolean pushLimit(int limit) {
    scan.put("limit", limit);
    return true;
  }

  @Override
  public boolean isPartiallyPushed() {
    return true;
  }

  @Override
  public Scan build() {
    ObjectNode complete = scan.deepCopy().set("filters", expressions.toJson(pushedPredicates()));
    ArrayNode columns = complete.putArray("columns");
    for (StructField field : schema.fields()) {
      columns.addObject().put("name", field.name()).put("type", field.dataType().simpleString());
    }
    ObjectNode request = fields.deepCopy().set("scan", complete);
    return new TidbScan(tableName, request, schema, zone, snapshot);
  }

  private JsonNode offer(String operation, String name, JsonNode work) {
    return Workers.planner().ask(Json.request(operation, fields).set(name, work));
  }
}
