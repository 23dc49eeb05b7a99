package dev.tistream.spark;

import dev.tistream.spark.write.DistributedWrite;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;

/** Appends to several tables in one transaction. */
public final class TidbBatchWrite {
  private final Options options;
  private final List<Map.Entry<TableDescription, Dataset<Row>>> inputs = new ArrayList<>();

  /** The options are those of a write with the format "tidb", and hold for every table. */
  public TidbBatchWrite(Map<String, String> options) {
    this.options = Options.NONE.with(options);
  }

  public TidbBatchWrite add(String database, String table, Dataset<Row> rows) {
    Options named = options.with(Map.of("database", database, "table", table));
    inputs.add(Map.entry(TableDescription.load(named), rows));
    return this;
  }

  /** Writes all the rows, or none. */
  public void commit() {
    if (!inputs.isEmpty()) DistributedWrite.append(inputs);
  }
}
