package dev.tistream.spark.worker;

import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;

/** One message on a worker's pipes. packages/cli/src/worker/frames.ts describes the protocol. */
record Frame(int kind, byte[] payload) {
  static final String GREETING = "tistream worker 1\n";

  static final int REQUEST = 1;
  static final int DATA = 2;
  static final int END = 3;
  static final int CANCEL = 4;
  static final int TAKEN = 5;
  static final int RESULT = 6;
  static final int FAILURE = 7;

  Frame(int kind) {
    this(kind, new byte[0]);
  }

  static Frame readFrom(DataInputStream in) throws IOException {
    int kind = in.readUnsignedByte();
    if (kind < REQUEST || kind > FAILURE) {
      throw new IOException("it printed something that is not a frame");
    }
    byte[] payload = new byte[in.readInt()];
    in.readFully(payload);
    return new Frame(kind, payload);
  }

  void writeTo(DataOutputStream out) throws IOException {
    out.writeByte(kind);
    out.writeInt(payload.length);
    out.write(payload);
    out.flush();
  }

  boolean endsCall() {
    return kind == RESULT || kind == FAILURE;
  }
}
