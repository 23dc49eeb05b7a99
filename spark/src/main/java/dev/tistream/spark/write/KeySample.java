package dev.tistream.spark.write;

import java.io.Serializable;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.List;
import java.util.SplittableRandom;

/** A few keys of a task's entries, each drawn with a chance that grows with its entry's size. */
final class KeySample implements Serializable {
  private static final long serialVersionUID = 1L;
  private static final int MAX_KEYS = 128;

  private record Weighted(byte[] key, long bytes) {}

  private final transient SplittableRandom random = new SplittableRandom(0);
  private List<byte[]> keys = new ArrayList<>();
  private long bytesPerKey = 256;
  private long nextKeyAt;
  private long bytes;

  void add(byte[] key, int size) {
    bytes += size;
    if (bytes <= nextKeyAt) return;
    keys.add(key);
    // A fixed stride could fall in step with the rows, and always hit the same index.
    nextKeyAt = bytes + random.nextLong(2 * bytesPerKey);
    if (keys.size() < MAX_KEYS) return;
    List<byte[]> half = new ArrayList<>();
    for (int i = 0; i < MAX_KEYS; i += 2) half.add(keys.get(i));
    keys = half;
    bytesPerKey *= 2;
  }

  static long totalBytes(List<KeySample> samples) {
    return samples.stream().mapToLong(sample -> sample.bytes).sum();
  }

  /** Ascending, distinct keys that cut all the entries into at most `parts` of about equal size. */
  static List<byte[]> cut(List<KeySample> samples, int parts) {
    List<Weighted> all = new ArrayList<>();
    for (KeySample sample : samples) {
      for (byte[] key : sample.keys) all.add(new Weighted(key, sample.bytes / sample.keys.size()));
    }
    all.sort((a, b) -> Arrays.compareUnsigned(a.key, b.key));
    double partBytes = (double) totalBytes(samples) / parts;
    List<byte[]> cuts = new ArrayList<>();
    long below = 0;
    for (Weighted each : all) {
      boolean isDue = cuts.size() + 1 < parts && below >= partBytes * (cuts.size() + 1);
      if (isDue && (cuts.isEmpty() || !Arrays.equals(cuts.get(cuts.size() - 1), each.key))) {
        cuts.add(each.key);
      }
      below += each.bytes;
    }
    return cuts;
  }
}
