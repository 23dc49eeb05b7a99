package dev.tistream.spark.write;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tistream.spark.TableDescription;
import dev.tistream.spark.read.QuerySnapshot;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.connector.write.V1Write;
import org.apache.spark.sql.connector.write.Write;
import org.apache.spark.sql.connector.write.WriteBuilder;
import org.apache.spark.sql.sources.InsertableRelation;

/** INSERT INTO. Spark has put the rows into the table's columns and types. */
public final class SqlInsert implements WriteBuilder, V1Write {
  private final TableDescription table;
  private final ObjectNode fields;
  private final QuerySnapshot snapshot;

  public SqlInsert(TableDescription table) {
    this.table = table;
    fields = table.toFields().put("kind", "insert");
    snapshot = QuerySnapshot.current(fields);
  }

  @Override
  public Write build() {
    return this;
  }

  @Override
  public InsertableRelation toInsertableRelation() {
    return (rows, overwrite) ->
        DistributedWrite.append(
            fields.deepCopy(), snapshot.claimForWrite(), List.of(Map.entry(table, rows)));
  }
}
