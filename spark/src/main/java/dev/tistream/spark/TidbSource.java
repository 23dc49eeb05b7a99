package dev.tistream.spark;

import dev.tistream.spark.write.DistributedWrite;
import java.util.List;
import java.util.Map;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SQLContext;
import org.apache.spark.sql.SaveMode;
import org.apache.spark.sql.connector.catalog.Table;
import org.apache.spark.sql.connector.catalog.TableProvider;
import org.apache.spark.sql.connector.expressions.Transform;
import org.apache.spark.sql.sources.BaseRelation;
import org.apache.spark.sql.sources.CreatableRelationProvider;
import org.apache.spark.sql.sources.DataSourceRegister;
import org.apache.spark.sql.sources.RelationProvider;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;

/** The format "tidb". The options `database` and `table` name the table. */
public class TidbSource
    implements DataSourceRegister, TableProvider, RelationProvider, CreatableRelationProvider {

  @Override
  public String shortName() {
    return "tidb";
  }

  @Override
  public StructType inferSchema(CaseInsensitiveStringMap options) {
    return describe(options.asCaseSensitiveMap()).schema();
  }

  @Override
  public Table getTable(StructType schema, Transform[] parts, Map<String, String> options) {
    // Spark gives a path only to a table made by CREATE TABLE … USING, which INSERT can write to.
    return new TidbTable(describe(options), options.containsKey("path"));
  }

  @Override
  public BaseRelation createRelation(
      SQLContext context, scala.collection.immutable.Map<String, String> options) {
    return new TidbRelation(context, describe(Options.toJava(options)));
  }

  /** DataFrameWriter.save. Columns go by name, and TiDB's rules fill in and convert them. */
  @Override
  public BaseRelation createRelation(
      SQLContext context,
      SaveMode mode,
      scala.collection.immutable.Map<String, String> options,
      Dataset<Row> rows) {
    if (mode != SaveMode.Append) {
      throw TidbException.unsupported(
          "the save mode " + mode,
          "Use mode(\"append\"), with the option replace to overwrite rows");
    }
    TableDescription table = describe(Options.toJava(options));
    DistributedWrite.append(List.of(Map.entry(table, rows)));
    return new TidbRelation(context, table);
  }

  /** Overrides a method of Spark 4. The write itself says which types it cannot store. */
  public boolean supportsDataType(org.apache.spark.sql.types.DataType type) {
    return true;
  }

  private static TableDescription describe(Map<String, String> options) {
    return TableDescription.load(Options.NONE.with(options));
  }
}
