package dev.tistream.spark;

import dev.tistream.spark.read.RowScan;
import org.apache.spark.rdd.RDD;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.SQLContext;
import org.apache.spark.sql.sources.BaseRelation;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.sources.PrunedFilteredScan;
import org.apache.spark.sql.types.StructType;

/** A table through Spark's V1 interfaces, which 3.5 needs to read one made by USING tidb. */
final class TidbRelation extends BaseRelation implements PrunedFilteredScan {
  private final SQLContext context;
  private final TableDescription table;

  TidbRelation(SQLContext context, TableDescription table) {
    this.context = context;
    this.table = table;
  }

  @Override
  public SQLContext sqlContext() {
    return context;
  }

  @Override
  public StructType schema() {
    return table.schema();
  }

  /** The rows are Spark's internal ones already. */
  @Override
  public boolean needConversion() {
    return false;
  }

  @Override
  @SuppressWarnings("unchecked")
  public RDD<Row> buildScan(String[] columns, Filter[] filters) {
    return (RDD<Row>) (RDD<?>) RowScan.of(context.sparkContext(), table, columns, filters);
  }

  @Override
  public String toString() {
    return "TiDB " + table.name();
  }
}
