package dev.tistream.spark.worker;

import com.fasterxml.jackson.databind.JsonNode;
import java.util.ArrayList;
import java.util.Deque;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentLinkedDeque;
import java.util.concurrent.TimeUnit;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.spark.SparkEnv;
import org.apache.spark.TaskContext;

/** The workers of this JVM: one for each call in progress, kept for the next call. */
public final class Workers {
  public static final String COMMAND_KEY = "spark.tistream.command";

  private static final long IDLE_MINUTES = 5;
  private static final Pattern WORD = Pattern.compile("\"([^\"]*)\"|'([^']*)'|(\\S+)");

  /** A wrapper with an identity of its own, so that a timer ends only the rest that set it. */
  private static final class Resting {
    final Worker worker;

    Resting(Worker worker) {
      this.worker = worker;
    }
  }

  private static final Deque<Resting> IDLE = new ConcurrentLinkedDeque<>();
  private static Worker planner;

  private Workers() {}

  /** The driver's worker for catalog calls and planning. It stays, as it holds the snapshots. */
  public static synchronized Worker planner() {
    if (planner == null || !planner.isUsable()) planner = new Worker(command());
    return planner;
  }

  /** Starts a call in a task, which closes it at the latest when it ends. */
  public static Call call(JsonNode request, Iterator<byte[]> input) {
    Worker worker = borrow();
    Call call = new Call(worker, request, input, () -> giveBack(worker));
    TaskContext.get()
        .addTaskCompletionListener(
            task -> {
              call.close();
            });
    return call;
  }

  public static Worker borrow() {
    for (Resting resting; (resting = IDLE.pollFirst()) != null; ) {
      if (resting.worker.isUsable()) return resting.worker;
      resting.worker.stop();
    }
    return new Worker(command());
  }

  public static void giveBack(Worker worker) {
    Resting resting = new Resting(worker);
    IDLE.addFirst(resting);
    CompletableFuture.delayedExecutor(IDLE_MINUTES, TimeUnit.MINUTES)
        .execute(
            () -> {
              if (IDLE.remove(resting)) worker.stop();
            });
  }

  /** From the application's settings alone: SET must not let a SQL client choose a program. */
  private static List<String> command() {
    List<String> words = new ArrayList<>();
    Matcher word = WORD.matcher(SparkEnv.get().conf().get(COMMAND_KEY, ""));
    while (word.find()) {
      words.add(word.group(word.group(1) != null ? 1 : word.group(2) != null ? 2 : 3));
    }
    if (words.isEmpty()) words.add("tistream");
    if (!words.get(words.size() - 1).equals("worker")) words.add("worker");
    return words;
  }
}
