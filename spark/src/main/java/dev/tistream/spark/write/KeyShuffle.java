package dev.tistream.spark.write;

import dev.tistream.spark.TidbException;
import java.io.Serializable;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import org.apache.spark.Partitioner;
import org.apache.spark.api.java.JavaPairRDD;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.api.java.JavaSparkContext;
import org.apache.spark.broadcast.Broadcast;
import org.apache.spark.rdd.ShuffledRDD;
import org.apache.spark.serializer.KryoSerializer;
import org.apache.spark.storage.StorageLevel;
import scala.Tuple2;
import scala.math.Ordering$;
import scala.reflect.ClassTag;
import scala.reflect.ClassTag$;

/**
 * Sorts entries by key into ranges, so that all those of one key meet in one task.
 *
 * <p>TiKV takes a second prewrite of a key for a repeat of the first, so every attempt of a task
 * must get the very same entries. A first job therefore stores and fingerprints each partition. One
 * that Spark loses and computes again enters the shuffle only if it comes out the same.
 */
final class KeyShuffle implements AutoCloseable {
  private static final long MAX_TASK_BYTES = 256L << 20;
  private static final long MIN_TASK_BYTES = 16L << 10;
  private static final ClassTag<byte[]> BYTES = ClassTag$.MODULE$.apply(byte[].class);

  private record Survey(Fingerprint fingerprint, KeySample sample) implements Serializable {}

  private final JavaRDD<byte[]> blocks;
  private final List<KeySample> samples;
  private final JavaPairRDD<byte[], byte[]> sorted;

  KeyShuffle(JavaRDD<byte[]> input) {
    JavaSparkContext spark = JavaSparkContext.fromSparkContext(input.context());
    blocks = input.persist(StorageLevel.DISK_ONLY());
    List<Survey> surveys;
    try {
      surveys = blocks.mapPartitions(KeyShuffle::survey).collect();
    } catch (Exception failure) {
      close();
      throw failure;
    }
    samples = surveys.stream().map(Survey::sample).toList();
    Broadcast<Fingerprint[]> expected =
        spark.broadcast(surveys.stream().map(Survey::fingerprint).toArray(Fingerprint[]::new));
    JavaPairRDD<byte[], byte[]> entries =
        JavaPairRDD.fromJavaRDD(
            blocks.mapPartitionsWithIndex(
                (index, partition) -> new Verified(partition, expected.value()[index]), false));
    long tasks =
        Math.max(
            bytes() / MAX_TASK_BYTES + 1,
            Math.min(spark.defaultParallelism(), bytes() / MIN_TASK_BYTES));
    Ranges ranges = new Ranges(spark.broadcast(cut((int) tasks).toArray(byte[][]::new)));
    ShuffledRDD<byte[], byte[], byte[]> shuffled =
        new ShuffledRDD<byte[], byte[], byte[]>(entries.rdd(), ranges, BYTES, BYTES, BYTES)
            .setSerializer(new KryoSerializer(spark.getConf()))
            .setKeyOrdering(Ordering$.MODULE$.comparatorToOrdering(new KeyOrder()));
    sorted = JavaPairRDD.fromRDD(shuffled, BYTES, BYTES);
  }

  JavaRDD<byte[]> sortedBlocks() {
    return sorted.mapPartitions(entries -> Entries.pack(entries, false));
  }

  JavaRDD<byte[]> sortedKeyBlocks() {
    return sorted.mapPartitions(entries -> Entries.pack(entries, true));
  }

  long bytes() {
    return KeySample.totalBytes(samples);
  }

  List<byte[]> cut(int parts) {
    return KeySample.cut(samples, parts);
  }

  @Override
  public void close() {
    blocks.unpersist(false);
  }

  private static Iterator<Survey> survey(Iterator<byte[]> partition) {
    Survey survey = new Survey(new Fingerprint(), new KeySample());
    while (partition.hasNext()) {
      for (Tuple2<byte[], byte[]> entry : Entries.unpack(partition.next())) {
        survey.fingerprint.add(entry._1(), entry._2());
        survey.sample.add(entry._1(), entry._1().length + entry._2().length);
      }
    }
    return List.of(survey).iterator();
  }

  /** Fails at its end if the entries differ, before Spark makes the task's output visible. */
  private static final class Verified implements Iterator<Tuple2<byte[], byte[]>> {
    private final Iterator<byte[]> blocks;
    private final Fingerprint expected;
    private final Fingerprint seen = new Fingerprint();
    private Iterator<Tuple2<byte[], byte[]>> block = Collections.emptyIterator();

    Verified(Iterator<byte[]> blocks, Fingerprint expected) {
      this.blocks = blocks;
      this.expected = expected;
    }

    @Override
    public boolean hasNext() {
      while (!block.hasNext() && blocks.hasNext()) block = Entries.unpack(blocks.next()).iterator();
      if (block.hasNext()) return true;
      if (seen.matches(expected)) return false;
      throw new TidbException(
          "InputChanged",
          "Spark lost part of the rows to write, and they came out differently the second time"
              + " (generated ids, random values, or a source that changed). Run the write again");
    }

    @Override
    public Tuple2<byte[], byte[]> next() {
      hasNext();
      Tuple2<byte[], byte[]> entry = block.next();
      seen.add(entry._1(), entry._2());
      return entry;
    }
  }

  private static final class KeyOrder implements Comparator<byte[]>, Serializable {
    private static final long serialVersionUID = 1L;

    @Override
    public int compare(byte[] a, byte[] b) {
      return Arrays.compareUnsigned(a, b);
    }
  }

  private static final class Ranges extends Partitioner {
    private static final long serialVersionUID = 1L;

    private final Broadcast<byte[][]> cuts;
    private final int count;
    private final KeyOrder order = new KeyOrder();

    Ranges(Broadcast<byte[][]> cuts) {
      this.cuts = cuts;
      this.count = cuts.value().length + 1;
    }

    @Override
    public int numPartitions() {
      return count;
    }

    @Override
    public int getPartition(Object key) {
      return Math.abs(Arrays.binarySearch(cuts.value(), (byte[]) key, order) + 1);
    }
  }
}
