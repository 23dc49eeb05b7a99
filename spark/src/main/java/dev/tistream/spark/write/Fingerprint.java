package dev.tistream.spark.write;

import java.io.Serializable;
import org.apache.spark.sql.catalyst.expressions.XXH64;
import org.apache.spark.unsafe.Platform;

/** Tells one set of entries from another, in whatever order they come. */
final class Fingerprint implements Serializable {
  private static final long serialVersionUID = 1L;

  private long count;
  private long sum;

  void add(byte[] key, byte[] payload) {
    count++;
    sum += hash(payload, hash(key, 0));
  }

  boolean matches(Fingerprint other) {
    return count == other.count && sum == other.sum;
  }

  private static long hash(byte[] bytes, long seed) {
    return XXH64.hashUnsafeBytes(bytes, Platform.BYTE_ARRAY_OFFSET, bytes.length, seed);
  }
}
