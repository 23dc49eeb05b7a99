package dev.tistream.spark.write;

import java.nio.ByteBuffer;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Iterator;
import java.util.List;
import scala.Tuple2;

/**
 * What a write shuffles: pairs of a key to sort by and a payload that only workers understand. They
 * cross the pipe in blocks, where each key and payload follows its length.
 */
final class Entries {
  static final byte[] NO_PAYLOAD = new byte[0];

  private static final int BLOCK_BYTES = 512 * 1024;

  private ByteBuffer block = ByteBuffer.allocate(1024);

  void add(byte[] key, byte[] payload) {
    int needed = block.position() + 2 * Integer.BYTES + key.length + payload.length;
    if (needed > block.capacity()) block = ByteBuffer.allocate(2 * needed).put(block.flip());
    block.putInt(key.length).put(key).putInt(payload.length).put(payload);
  }

  boolean isFull() {
    return block.position() >= BLOCK_BYTES;
  }

  boolean isEmpty() {
    return block.position() == 0;
  }

  byte[] takeBlock() {
    byte[] bytes = Arrays.copyOf(block.array(), block.position());
    block.clear();
    return bytes;
  }

  static List<Tuple2<byte[], byte[]>> unpack(byte[] block) {
    List<Tuple2<byte[], byte[]>> entries = new ArrayList<>();
    for (ByteBuffer rest = ByteBuffer.wrap(block); rest.hasRemaining(); ) {
      entries.add(new Tuple2<>(readField(rest), readField(rest)));
    }
    return entries;
  }

  static Iterator<byte[]> pack(Iterator<Tuple2<byte[], byte[]>> entries, boolean keysOnly) {
    Entries pending = new Entries();
    return new Iterator<>() {
      @Override
      public boolean hasNext() {
        return entries.hasNext();
      }

      @Override
      public byte[] next() {
        do {
          Tuple2<byte[], byte[]> entry = entries.next();
          pending.add(entry._1(), keysOnly ? NO_PAYLOAD : entry._2());
        } while (!pending.isFull() && entries.hasNext());
        return pending.takeBlock();
      }
    };
  }

  private static byte[] readField(ByteBuffer source) {
    byte[] field = new byte[source.getInt()];
    source.get(field);
    return field;
  }
}
