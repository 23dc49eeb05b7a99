package dev.tistream.spark.worker;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tistream.spark.TidbException;
import java.io.BufferedReader;
import java.io.DataInputStream;
import java.io.DataOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.util.ArrayDeque;
import java.util.Collections;
import java.util.Deque;
import java.util.List;
import java.util.concurrent.ArrayBlockingQueue;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.TimeUnit;
import org.apache.spark.TaskContext;

/** A `tistream worker` process. It serves one call at a time, and ends when its input closes. */
public final class Worker {
  private static final int FRAMES_READ_AHEAD = 2;
  private static final int LOG_LINES_KEPT = 10;

  private final List<String> command;
  private final Process process;
  private final DataOutputStream requests;
  private final BlockingQueue<Frame> replies = new ArrayBlockingQueue<>(FRAMES_READ_AHEAD);
  private final Deque<String> lastLogLines = new ArrayDeque<>();
  private final Thread replyReader;
  private final Thread logReader;
  private volatile String fault = "it ended";
  private volatile boolean stopped;

  Worker(List<String> command) {
    this.command = command;
    try {
      process = new ProcessBuilder(command).start();
    } catch (IOException e) {
      throw new TidbException(
          "WorkerFailed",
          "Cannot run "
              + command
              + ". Install tistream on the driver and every executor, or name it in "
              + Workers.COMMAND_KEY,
          e);
    }
    requests = new DataOutputStream(process.getOutputStream());
    // A read from a pipe cannot be interrupted, so threads of their own do the reading.
    replyReader = startDaemon("replies", this::readReplies);
    logReader = startDaemon("log", this::forwardLog);
  }

  /** Makes a call that neither takes nor gives data, and returns its result. */
  public synchronized JsonNode ask(JsonNode request) {
    try (Call call = new Call(this, request, Collections.emptyIterator(), () -> {})) {
      return call.result();
    }
  }

  public boolean isUsable() {
    return !stopped && process.isAlive() && replyReader.isAlive();
  }

  void send(Frame frame) {
    try {
      frame.writeTo(requests);
    } catch (IOException e) {
      throw failure();
    }
  }

  /** The next frame, or null if none came in time. */
  Frame poll(long millis) throws InterruptedException {
    boolean mayGetMore = replyReader.isAlive();
    Frame frame = replies.poll(mayGetMore ? millis : 0, TimeUnit.MILLISECONDS);
    if (frame == null && !mayGetMore) throw failure();
    return frame;
  }

  /** Waits for the next frame, unless the task is killed. */
  Frame receive() {
    TaskContext task = TaskContext.get();
    try {
      while (true) {
        Frame frame = poll(100);
        if (frame != null) return frame;
        if (task != null) task.killTaskIfInterrupted();
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
      throw new TidbException("Interrupted", "Interrupted while waiting for a worker", e);
    }
  }

  /** Closes the worker's input, on which it lets go of what it holds and exits. */
  public void stop() {
    stopped = true;
    replyReader.interrupt();
    try {
      requests.close();
    } catch (IOException alreadyGone) {
      process.destroy();
    }
    process
        .onExit()
        .completeOnTimeout(process, 10, TimeUnit.SECONDS)
        .thenAccept(Process::destroyForcibly);
  }

  private Thread startDaemon(String job, Runnable body) {
    Thread thread = new Thread(body, "tistream-worker-" + process.pid() + "-" + job);
    thread.setDaemon(true);
    thread.start();
    return thread;
  }

  private void readReplies() {
    try (DataInputStream in = new DataInputStream(process.getInputStream())) {
      String greeting = new String(in.readNBytes(Frame.GREETING.length()), UTF_8);
      if (greeting.isEmpty()) return;
      if (!greeting.equals(Frame.GREETING)) {
        fault = "it is no worker of this jar's version, and printed \"" + greeting.strip() + "\"";
        return;
      }
      while (true) replies.put(Frame.readFrom(in));
    } catch (IOException | InterruptedException e) {
      if (e.getMessage() != null) fault = e.getMessage();
    }
  }

  private void forwardLog() {
    try (var lines = new BufferedReader(new InputStreamReader(process.getErrorStream(), UTF_8))) {
      for (String line; (line = lines.readLine()) != null; ) {
        System.err.println("tistream[" + process.pid() + "]: " + line);
        synchronized (lastLogLines) {
          if (lastLogLines.size() == LOG_LINES_KEPT) lastLogLines.removeFirst();
          lastLogLines.addLast(line);
        }
      }
    } catch (IOException closed) {
      // The process is gone, which the reader of its replies reports.
    }
  }

  private TidbException failure() {
    StringBuilder message = new StringBuilder("The worker " + command + " failed: ");
    try {
      replyReader.join(1000);
      logReader.join(1000);
      message.append(fault);
      if (process.waitFor(1, TimeUnit.SECONDS)) {
        message.append(" (exit code ").append(process.exitValue()).append(')');
      }
    } catch (InterruptedException e) {
      Thread.currentThread().interrupt();
    }
    stop();
    synchronized (lastLogLines) {
      lastLogLines.forEach(line -> message.append('\n').append(line));
    }
    return new TidbException("WorkerFailed", message.toString());
  }
}
