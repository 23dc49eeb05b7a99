package dev.tistream.spark.write;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tistream.spark.TableDescription;
import dev.tistream.spark.TidbException;
import dev.tistream.spark.read.QuerySnapshot;
import dev.tistream.spark.worker.Json;
import dev.tistream.spark.worker.Workers;
import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.zip.DeflaterInputStream;
import java.util.zip.InflaterInputStream;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.connector.write.DeltaBatchWrite;
import org.apache.spark.sql.connector.write.DeltaWrite;
import org.apache.spark.sql.connector.write.DeltaWriter;
import org.apache.spark.sql.connector.write.DeltaWriterFactory;
import org.apache.spark.sql.connector.write.PhysicalWriteInfo;
import org.apache.spark.sql.connector.write.WriterCommitMessage;

/**
 * Gathers the keys of the rows to delete on the driver, compressed, and only then writes. Spark
 * takes one attempt of each task, so a retry that picks other rows cannot leave a row half deleted.
 */
final class DeleteWrite implements DeltaWrite, DeltaBatchWrite {
  private static final int BLOCKS_PER_TASK = 16;

  private record Keys(List<byte[]> deflatedBlocks) implements WriterCommitMessage {}

  private final TableDescription table;
  private final ObjectNode fields;
  private final QuerySnapshot snapshot;

  DeleteWrite(TableDescription table) {
    this.table = table;
    fields = table.toFields().put("kind", "delete");
    snapshot = QuerySnapshot.current(fields);
  }

  @Override
  public DeltaBatchWrite toBatch() {
    return this;
  }

  @Override
  public boolean useCommitCoordinator() {
    return false;
  }

  @Override
  public DeltaWriterFactory createBatchWriterFactory(PhysicalWriteInfo info) {
    // A refusal should come before the scan.
    Workers.planner().ask(Json.request("checkWrite", fields));
    return (partition, task) -> new KeyGatherer();
  }

  @Override
  public void commit(WriterCommitMessage[] messages) {
    List<byte[]> blocks = new ArrayList<>();
    for (WriterCommitMessage keys : messages) blocks.addAll(((Keys) keys).deflatedBlocks);
    if (blocks.isEmpty()) return;
    JavaSparkContext spark =
        JavaSparkContext.fromSparkContext(SparkSession.active().sparkContext());
    int tasks = Math.max(spark.defaultParallelism(), blocks.size() / BLOCKS_PER_TASK);
    JavaRDD<byte[]> keys =
        spark.parallelize(blocks, Math.min(blocks.size(), tasks)).map(DeleteWrite::inflate);
    DistributedWrite.delete(table, fields.deepCopy(), snapshot.claimForWrite(), keys);
  }

  /** Nothing is written before `commit`, which cleans up after itself. */
  @Override
  public void abort(WriterCommitMessage[] messages) {}

  private static byte[] inflate(byte[] block) throws IOException {
    try (var inflated = new InflaterInputStream(new ByteArrayInputStream(block))) {
      return inflated.readAllBytes();
    }
  }

  private static final class KeyGatherer implements DeltaWriter<InternalRow> {
    private final Entries pending = new Entries();
    private final List<byte[]> blocks = new ArrayList<>();

    @Override
    public void delete(InternalRow metadata, InternalRow id) throws IOException {
      pending.add(id.getBinary(0), Entries.NO_PAYLOAD);
      if (pending.isFull()) flush();
    }

    @Override
    public WriterCommitMessage commit() throws IOException {
      if (!pending.isEmpty()) flush();
      return new Keys(blocks);
    }

    @Override
    public void update(InternalRow metadata, InternalRow id, InternalRow row) {
      insert(row);
    }

    @Override
    public void insert(InternalRow row) {
      throw TidbException.unsupported("new rows in a DELETE", "Append them");
    }

    @Override
    public void abort() {}

    @Override
    public void close() {}

    private void flush() throws IOException {
      try (var deflated = new DeflaterInputStream(new ByteArrayInputStream(pending.takeBlock()))) {
        blocks.add(deflated.readAllBytes());
      }
    }
  }
}
