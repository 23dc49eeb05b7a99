package dev.tistream.spark.read;

import java.time.Duration;
import java.time.Instant;
import java.time.LocalDateTime;
import java.time.ZoneId;
import java.time.ZoneOffset;
import java.time.zone.ZoneOffsetTransition;
import java.util.OptionalLong;

/** Relates DATETIME values to instants, in microseconds, by the zone rules that Spark uses. */
final class WallClock {
  private static final long MICROS = 1_000_000;

  /** More than any clock was ever moved. */
  private static final Duration MARGIN = Duration.ofDays(2);

  private WallClock() {}

  static long toInstant(long wall, ZoneId zone) {
    long seconds = Math.floorDiv(wall, MICROS);
    long instant =
        LocalDateTime.ofEpochSecond(seconds, 0, ZoneOffset.UTC).atZone(zone).toEpochSecond();
    return wall + (instant - seconds) * MICROS;
  }

  /** Empty near a change of the clocks, where wall times and instants are ordered differently. */
  static OptionalLong fromInstant(long micros, ZoneId zone) {
    Instant instant = Instant.ofEpochSecond(Math.floorDiv(micros, MICROS));
    ZoneOffsetTransition change = zone.getRules().nextTransition(instant.minus(MARGIN));
    if (change != null && change.getInstant().isBefore(instant.plus(MARGIN))) {
      return OptionalLong.empty();
    }
    return OptionalLong.of(micros + zone.getRules().getOffset(instant).getTotalSeconds() * MICROS);
  }
}
