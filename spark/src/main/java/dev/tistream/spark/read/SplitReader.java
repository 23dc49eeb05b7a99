package dev.tistream.spark.read;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tistream.spark.worker.Call;
import dev.tistream.spark.worker.Workers;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.util.Collections;
import org.apache.arrow.memory.BufferAllocator;
import org.apache.arrow.vector.FieldVector;
import org.apache.arrow.vector.TimeStampMicroVector;
import org.apache.arrow.vector.VectorSchemaRoot;
import org.apache.arrow.vector.ipc.ArrowStreamReader;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.connector.read.InputPartition;
import org.apache.spark.sql.connector.read.PartitionReader;
import org.apache.spark.sql.connector.read.PartitionReaderFactory;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.ArrowUtils;
import org.apache.spark.sql.vectorized.ArrowColumnVector;
import org.apache.spark.sql.vectorized.ColumnVector;
import org.apache.spark.sql.vectorized.ColumnarBatch;

/** Has a worker read one split, and hands its Arrow batches to Spark as they are. */
final class SplitReader implements PartitionReader<ColumnarBatch> {
  static final class Factory implements PartitionReaderFactory {
    private static final long serialVersionUID = 1L;

    private final ObjectNode request;
    private final StructType schema;
    private final ZoneId zone;

    /** An RDD can outlive its query's plan, and must keep the snapshot held on the driver. */
    @SuppressWarnings("unused")
    private final transient QuerySnapshot snapshot;

    Factory(ObjectNode request, StructType schema, ZoneId zone, QuerySnapshot snapshot) {
      this.request = request;
      this.schema = schema;
      this.zone = zone;
      this.snapshot = snapshot;
    }

    @Override
    public boolean supportColumnarReads(InputPartition split) {
      return true;
    }

    @Override
    public PartitionReader<ColumnarBatch> createColumnarReader(InputPartition split) {
      ObjectNode read = request.deepCopy().put("split", ((TidbScan.Split) split).keys());
      return new SplitReader(Workers.call(read, Collections.emptyIterator()), schema, zone);
    }

    @Override
    public PartitionReader<InternalRow> createReader(InputPartition split) {
      throw new UnsupportedOperationException("TiDB tables are read in batches of columns");
    }
  }

  private final Call call;
  private final StructType schema;
  private final ZoneId zone;
  private final BufferAllocator allocator =
      ArrowUtils.rootAllocator().newChildAllocator("tistream read", 0, Long.MAX_VALUE);
  private ArrowStreamReader frame;
  private ColumnarBatch batch;

  private SplitReader(Call call, StructType schema, ZoneId zone) {
    this.call = call;
    this.schema = schema;
    this.zone = zone;
  }

  @Override
  public boolean next() throws IOException {
    if (!call.hasNext()) return false;
    closeFrame();
    frame = new ArrowStreamReader(new ByteArrayInputStream(call.next()), allocator);
    if (!frame.loadNextBatch()) throw new IOException("The worker sent a frame without a batch");
    VectorSchemaRoot root = frame.getVectorSchemaRoot();
    ColumnVector[] columns = new ColumnVector[schema.length()];
    for (int i = 0; i < columns.length; i++) {
      FieldVector vector = root.getVector(i);
      if (vector instanceof TimeStampMicroVector wallTimes
          && schema.fields()[i].dataType() == DataTypes.TimestampType) {
        placeInZone(wallTimes);
      }
      columns[i] = new ArrowColumnVector(vector);
    }
    batch = new ColumnarBatch(columns, root.getRowCount());
    return true;
  }

  @Override
  public ColumnarBatch get() {
    return batch;
  }

  @Override
  public void close() throws IOException {
    call.close();
    closeFrame();
    allocator.close();
  }

  private void placeInZone(TimeStampMicroVector times) {
    if (zone.equals(ZoneOffset.UTC)) return;
    for (int row = 0; row < times.getValueCount(); row++) {
      if (!times.isNull(row)) times.set(row, WallClock.toInstant(times.get(row), zone));
    }
  }

  private void closeFrame() throws IOException {
    if (frame != null) frame.close();
    frame = null;
  }
}
