package dev.tistream.spark;

import org.apache.spark.sql.SparkSessionExtensions;
import scala.Function1;
import scala.runtime.BoxedUnit;

/** Optional, for `spark.sql.extensions`: gives a session the functions before it uses a catalog. */
public class TidbExtensions implements Function1<SparkSessionExtensions, BoxedUnit> {
  @Override
  public BoxedUnit apply(SparkSessionExtensions extensions) {
    // The check does nothing. Its builder is simply a hook that runs once in each session.
    extensions.injectCheckRule(
        session -> {
          Functions.register(session);
          return plan -> BoxedUnit.UNIT;
        });
    return BoxedUnit.UNIT;
  }
}
