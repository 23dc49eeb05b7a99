package dev.tistream.spark.read;

import dev.tistream.spark.TableDescription;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Arrays;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import org.apache.spark.SparkContext;
import org.apache.spark.TaskContext;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.rdd.RDD;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.connector.expressions.filter.Predicate;
import org.apache.spark.sql.connector.read.Batch;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReader;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.sql.sources.Filter;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.vectorized.ColumnarBatch;

/** A scan as an RDD of rows, for the V1 interfaces. Spark applies all the filters again. */
public final class RowScan implements Iterator<InternalRow> {
  private final PartitionReader<ColumnarBatch> reader;
  private Iterator<InternalRow> rows = Collections.emptyIterator();

  private RowScan(PartitionReader<ColumnarBatch> reader) {
    this.reader = reader;
    TaskContext.get()
        .addTaskCompletionListener(
            task -> {
              try {
                reader.close();
              } catch (IOException e) {
                throw new UncheckedIOException(e);
              }
            });
  }

  public static RDD<InternalRow> of(
      SparkContext spark, TableDescription table, String[] columns, Filter[] filters) {
    TidbScanBuilder builder = new TidbScanBuilder(table);
    StructType all = table.schema();
    builder.pushPredicates(Arrays.stream(filters).map(Filter::toV2).toArray(Predicate[]::new));
    builder.pruneColumns(
        new StructType(Arrays.stream(columns).map(all::apply).toArray(StructField[]::new)));
    Batch batch = builder.build().toBatch();
    List<InputPartition> splits = List.of(batch.planInputPartitions());
    PartitionReaderFactory readers = batch.createReaderFactory();
    return JavaSparkContext.fromSparkContext(spark)
        .parallelize(splits, Math.max(1, splits.size()))
        .flatMap(split -> new RowScan(readers.createColumnarReader(split)))
        .rdd();
  }

  @Override
  public boolean hasNext() {
    try {
      while (!rows.hasNext() && reader.next()) rows = reader.get().rowIterator();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return rows.hasNext();
  }

  @Override
  public InternalRow next() {
    hasNext();
    return rows.next();
  }
}
