package dev.tistream.spark;

/** A failure that tistream reported, or a failure of its worker process. */
public final class TidbException extends RuntimeException {
  private static final long serialVersionUID = 1L;

  private final String tag;

  public TidbException(String tag, String message) {
    this(tag, message, null);
  }

  public TidbException(String tag, String message, Throwable cause) {
    super("[" + tag + "] " + message, cause);
    this.tag = tag;
  }

  public static TidbException unsupported(String what, String advice) {
    return new TidbException("Unsupported", "Not supported: " + what + ". " + advice);
  }

  /** The kind of failure, such as "DuplicateKey", "WriteConflict" or "CommitUndetermined". */
  public String tag() {
    return tag;
  }
}
