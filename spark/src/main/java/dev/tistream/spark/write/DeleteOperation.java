package dev.tistream.spark.write;

import dev.tistream.spark.TableDescription;
import dev.tistream.spark.read.TidbScanBuilder;
import org.apache.spark.sql.connector.expressions.Expressions;
import org.apache.spark.sql.connector.expressions.NamedReference;
import org.apache.spark.sql.connector.read.ScanBuilder;
import org.apache.spark.sql.connector.write.DeltaWrite;
import org.apache.spark.sql.connector.write.DeltaWriteBuilder;
import org.apache.spark.sql.connector.write.LogicalWriteInfo;
import org.apache.spark.sql.connector.write.SupportsDelta;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;

/** DELETE FROM. Spark evaluates the WHERE, subqueries too, and names the rows by their keys. */
public final class DeleteOperation implements SupportsDelta {
  private final TableDescription table;

  public DeleteOperation(TableDescription table) {
    this.table = table;
  }

  @Override
  public Command command() {
    return Command.DELETE;
  }

  @Override
  public NamedReference[] rowId() {
    return new NamedReference[] {Expressions.column(TableDescription.KEY_COLUMN)};
  }

  @Override
  public ScanBuilder newScanBuilder(CaseInsensitiveStringMap options) {
    return new TidbScanBuilder(table.with(options.asCaseSensitiveMap()));
  }

  @Override
  public DeltaWriteBuilder newWriteBuilder(LogicalWriteInfo info) {
    return new DeltaWriteBuilder() {
      @Override
      public DeltaWrite build() {
        return new DeleteWrite(table.with(info.options().asCaseSensitiveMap()));
      }
    };
  }
}
