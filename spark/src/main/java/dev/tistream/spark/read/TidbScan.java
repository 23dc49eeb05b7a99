package dev.tistream.spark.read;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tistream.spark.worker.Json;
import dev.tistream.spark.worker.Workers;
import java.time.ZoneId;
import java.util.OptionalLong;
import java.util.stream.StreamSupport;
import org.apache.spark.sql.connector.read.Batch;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.sql.connector.read.Statistics;
import org.apache.spark.sql.connector.read.SupportsReportStatistics;
import org.apache.spark.sql.types.StructType;

/** A read of one table, which the driver's worker plans and splits by region. */
final class TidbScan implements Batch, SupportsReportStatistics {
  /** The keys that one task reads, in a form that only a worker understands. */
  record Split(String keys) implements InputPartition {}

  private record Estimate(OptionalLong sizeInBytes, OptionalLong numRows) implements Statistics {}

  private final String tableName;
  private final ObjectNode fields;
  private final StructType schema;
  private final ZoneId zone;
  private final QuerySnapshot snapshot;
  private JsonNode plan;

  TidbScan(
      String tableName, ObjectNode fields, StructType schema, ZoneId zone, QuerySnapshot snapshot) {
    this.tableName = tableName;
    this.fields = fields;
    this.schema = schema;
    this.zone = zone;
    this.snapshot = snapshot;
  }

  @Override
  public StructType readSchema() {
    return schema;
  }

  @Override
  public String description() {
    return "TiDB " + tableName + " at " + snapshot.timestamp() + ": " + plan().get("text").asText();
  }

  @Override
  public Statistics estimateStatistics() {
    return new Estimate(figure("bytes"), figure("rows"));
  }

  @Override
  public Batch toBatch() {
    return this;
  }

  @Override
  public ColumnarSupportMode columnarSupportMode() {
    return ColumnarSupportMode.SUPPORTED;
  }

  @Override
  public InputPartition[] planInputPartitions() {
    return StreamSupport.stream(plan().get("splits").spliterator(), false)
        .map(split -> new Split(split.asText()))
        .toArray(InputPartition[]::new);
  }

  @Override
  public PartitionReaderFactory createReaderFactory() {
    ObjectNode request = Json.request("read", fields).set("shared", plan().get("shared"));
    return new SplitReader.Factory(request, schema, zone, snapshot);
  }

  /** Equal scans let Spark reuse an exchange. */
  @Override
  public boolean equals(Object other) {
    return other instanceof TidbScan scan && fields.equals(scan.fields);
  }

  @Override
  public int hashCode() {
    return fields.hashCode();
  }

  private OptionalLong figure(String name) {
    JsonNode figure = plan().path(name);
    return figure.isNumber() ? OptionalLong.of(figure.asLong()) : OptionalLong.empty();
  }

  private synchronized JsonNode plan() {
    if (plan == null) plan = Workers.planner().ask(Json.request("plan", fields));
    return plan;
  }
}
