package dev.tistream.spark;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tistream.spark.worker.Json;
import dev.tistream.spark.worker.Workers;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.connector.catalog.Column;
import org.apache.spark.sql.connector.catalog.ColumnDefaultValue;
import org.apache.spark.sql.connector.expressions.LiteralValue;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;

/** A table or view as a worker described it, and the options under which it was opened. */
public record TableDescription(Options options, JsonNode reply) {
  /** The hidden column by which DELETE names a row. */
  public static final String KEY_COLUMN = "_tidb_key";

  static TableDescription load(Options options, String database, String table) {
    ObjectNode request = Json.request("describe", options.toFields());
    request.putObject("table").put("database", database).put("name", table);
    return new TableDescription(options, Workers.planner().ask(request));
  }

  /** Loads the table that the options `database` and `table` name. */
  public static TableDescription load(Options options) {
    ObjectNode request = Json.request("describe", options.toFields());
    return new TableDescription(options, Workers.planner().ask(request));
  }

  public TableDescription with(Map<String, String> more) {
    return new TableDescription(options.with(more), reply);
  }

  /** The fields of a request about this table. */
  public ObjectNode toFields() {
    return options.toFields().set("table", reply.get("table"));
  }

  public String name() {
    return reply.at("/table/database").asText() + "." + reply.at("/table/name").asText();
  }

  public StructType schema() {
    StructType schema = new StructType();
    for (Column column : columns(false)) {
      schema = schema.add(column.name(), column.dataType(), column.nullable());
    }
    return schema;
  }

  /** Spark's parser would make of "timestamp" whatever spark.sql.timestampType says. */
  public static DataType typeNamed(String name) {
    return name.equals("timestamp") ? DataTypes.TimestampType : DataType.fromDDL(name);
  }

  /** Whether the column is a TIMESTAMP, which is an instant. Every other column has no zone. */
  public boolean holdsInstants(String name) {
    for (JsonNode column : reply.get("columns")) {
      if (column.get("name").asText().equalsIgnoreCase(name)) {
        return column.get("instant").asBoolean();
      }
    }
    return false;
  }

  /** Spark fills in the columns that an INSERT leaves out, so it must know their defaults. */
  Column[] columns(boolean withDefaults) {
    List<Column> columns = new ArrayList<>();
    for (JsonNode column : reply.get("columns")) {
      DataType type = typeNamed(column.get("type").asText());
      ColumnDefaultValue defaultValue =
          withDefaults && column.has("defaultSql")
              ? new ColumnDefaultValue(
                  column.get("defaultSql").asText(), new LiteralValue<>(null, type))
              : null;
      String name = column.get("name").asText();
      boolean nullable = column.get("nullable").asBoolean();
      String comment = column.path("comment").textValue();
      columns.add(Column.create(name, type, nullable, comment, defaultValue, null));
    }
    return columns.toArray(Column[]::new);
  }
}
