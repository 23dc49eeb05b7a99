package dev.tistream.spark;

import dev.tistream.spark.read.TidbScanBuilder;
import dev.tistream.spark.write.DeleteOperation;
import dev.tistream.spark.write.SqlInsert;
import java.util.Set;
import org.apache.spark.sql.connector.catalog.Column;
import org.apache.spark.sql.connector.catalog.MetadataColumn;
import org.apache.spark.sql.connector.catalog.SupportsMetadataColumns;
import org.apache.spark.sql.connector.catalog.SupportsRead;
import org.apache.spark.sql.connector.catalog.SupportsRowLevelOperations;
import org.apache.spark.sql.connector.catalog.SupportsWrite;
import org.apache.spark.sql.connector.catalog.TableCapability;
import org.apache.spark.sql.connector.catalog.TruncatableTable;
import org.apache.spark.sql.connector.read.ScanBuilder;
import org.apache.spark.sql.connector.write.LogicalWriteInfo;
import org.apache.spark.sql.connector.write.RowLevelOperation;
import org.apache.spark.sql.connector.write.RowLevelOperationBuilder;
import org.apache.spark.sql.connector.write.RowLevelOperationInfo;
import org.apache.spark.sql.connector.write.WriteBuilder;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;

/** A TiDB table or view as Spark sees it. */
record TidbTable(TableDescription description, boolean showsDefaults)
    implements SupportsRead,
        SupportsWrite,
        SupportsMetadataColumns,
        SupportsRowLevelOperations,
        TruncatableTable {

  private record KeyColumn(String name, DataType dataType, boolean isNullable, String comment)
      implements MetadataColumn {}

  @Override
  public String name() {
    return description.name();
  }

  @Override
  @SuppressWarnings("deprecation")
  public StructType schema() {
    return description.schema();
  }

  @Override
  public Column[] columns() {
    return description.columns(showsDefaults);
  }

  @Override
  public MetadataColumn[] metadataColumns() {
    return new MetadataColumn[] {
      new KeyColumn(TableDescription.KEY_COLUMN, DataTypes.BinaryType, false, "The row's key")
    };
  }

  /** A write is several jobs with shuffles between them, which only a V1 write is free to run. */
  @Override
  public Set<TableCapability> capabilities() {
    return Set.of(TableCapability.BATCH_READ, TableCapability.V1_BATCH_WRITE);
  }

  @Override
  public ScanBuilder newScanBuilder(CaseInsensitiveStringMap options) {
    return new TidbScanBuilder(description.with(options.asCaseSensitiveMap()));
  }

  @Override
  public WriteBuilder newWriteBuilder(LogicalWriteInfo info) {
    return new SqlInsert(description.with(info.options().asCaseSensitiveMap()));
  }

  @Override
  public RowLevelOperationBuilder newRowLevelOperationBuilder(RowLevelOperationInfo info) {
    if (info.command() != RowLevelOperation.Command.DELETE) {
      throw TidbException.unsupported(
          info.command() + " in Spark", "Append the changed rows with the option replace");
    }
    return () -> new DeleteOperation(description);
  }

  /** Spark also calls this for a DELETE without a WHERE. */
  @Override
  public boolean truncateTable() {
    throw TidbException.unsupported(
        "TRUNCATE, and DELETE without a WHERE", "Run TRUNCATE TABLE in TiDB");
  }

  /** Plans show this. */
  @Override
  public String toString() {
    return name();
  }
}
