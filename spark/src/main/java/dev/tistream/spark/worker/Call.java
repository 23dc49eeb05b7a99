package dev.tistream.spark.worker;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tistream.spark.TidbException;
import java.util.Iterator;
import java.util.NoSuchElementException;

/** One request to a worker. Iterating feeds it the input, and gives the data that it sends back. */
public final class Call implements Iterator<byte[]>, AutoCloseable {
  /** The worker never stops reading its pipe, so this is what bounds its memory. */
  private static final int INPUT_WINDOW = 3;

  private static final long CANCEL_PATIENCE_MILLIS = 2000;

  private final Worker worker;
  private final Iterator<byte[]> input;
  private final Runnable onClose;
  private int untaken;
  private boolean inputEnded;
  private byte[] next;
  private Frame last;
  private boolean closed;

  Call(Worker worker, JsonNode request, Iterator<byte[]> input, Runnable onClose) {
    this.worker = worker;
    this.input = input;
    this.onClose = onClose;
    worker.send(new Frame(Frame.REQUEST, Json.encode(request)));
  }

  @Override
  public boolean hasNext() {
    while (next == null && last == null) {
      feed();
      Frame frame = worker.receive();
      if (frame.kind() == Frame.DATA) next = frame.payload();
      else if (frame.kind() == Frame.TAKEN) untaken--;
      else last = frame;
    }
    if (next != null) return true;
    // A task may make further calls, which can have this worker.
    close();
    if (last.kind() == Frame.RESULT) return false;
    JsonNode failure = Json.decode(last.payload());
    throw new TidbException(failure.path("tag").asText(), failure.path("message").asText());
  }

  @Override
  public byte[] next() {
    if (!hasNext()) throw new NoSuchElementException();
    byte[] data = next;
    next = null;
    return data;
  }

  /** Runs the call to its end. */
  public JsonNode result() {
    while (hasNext()) next();
    return Json.decode(last.payload());
  }

  /** Cancels the call if it is still running. A worker that does not comply is stopped. */
  @Override
  public void close() {
    if (closed) return;
    closed = true;
    if (last == null && !cancel()) worker.stop();
    onClose.run();
  }

  private void feed() {
    while (!inputEnded && untaken < INPUT_WINDOW) {
      inputEnded = !input.hasNext();
      worker.send(inputEnded ? new Frame(Frame.END) : new Frame(Frame.DATA, input.next()));
      untaken++;
    }
  }

  private boolean cancel() {
    if (!worker.isUsable()) return false;
    boolean interrupted = Thread.interrupted();
    try {
      worker.send(new Frame(Frame.CANCEL));
      Frame frame;
      do frame = worker.poll(CANCEL_PATIENCE_MILLIS);
      while (frame != null && !frame.endsCall());
      return frame != null;
    } catch (InterruptedException e) {
      interrupted = true;
      return false;
    } catch (TidbException died) {
      return false;
    } finally {
      if (interrupted) Thread.currentThread().interrupt();
    }
  }
}
