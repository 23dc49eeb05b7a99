package dev.tistream.spark;

import java.math.BigDecimal;
import java.time.Duration;
import java.util.Locale;
import java.util.regex.Matcher;
import java.util.regex.Pattern;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.api.java.UDF0;
import org.apache.spark.sql.api.java.UDF1;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.connector.catalog.functions.BoundFunction;
import org.apache.spark.sql.connector.catalog.functions.ScalarFunction;
import org.apache.spark.sql.connector.catalog.functions.UnboundFunction;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.unsafe.types.UTF8String;

/** The SQL functions that TiSpark has. A TIME is a BIGINT of nanoseconds, as it is there. */
final class Functions {
  static final UnboundFunction VERSION = new Version();

  private static final Pattern TIME =
      Pattern.compile("(-?)(\\d{1,3}):([0-5]\\d):([0-5]\\d(?:\\.\\d{1,9})?)");

  private Functions() {}

  static void register(SparkSession session) {
    UDF0<String> version = Functions::version;
    UDF1<Number, String> timeToStr = nanos -> nanos == null ? null : formatTime(nanos.longValue());
    UDF1<String, Long> strToTime = text -> text == null ? null : (Long) parseTime(text);
    session.udf().register(VERSION.name(), version, DataTypes.StringType);
    session.udf().register("time_to_str", timeToStr, DataTypes.StringType);
    session.udf().register("str_to_time", strToTime, DataTypes.LongType);
  }

  private static String version() {
    return "tistream " + Functions.class.getPackage().getImplementationVersion();
  }

  private static String formatTime(long nanos) {
    Duration time = Duration.ofNanos(nanos).abs();
    return String.format(
        Locale.ROOT,
        "%s%02d:%02d:%02d.%06d",
        nanos < 0 ? "-" : "",
        time.toHours(),
        time.toMinutesPart(),
        time.toSecondsPart(),
        time.toNanosPart() / 1000);
  }

  private static long parseTime(String text) {
    Matcher parts = TIME.matcher(text);
    if (!parts.matches()) {
      throw new TidbException("InvalidValue", "'" + text + "' is not a time such as 12:34:56.789");
    }
    long nanos =
        Duration.ofHours(Long.parseLong(parts.group(2)))
            .plusMinutes(Long.parseLong(parts.group(3)))
            .plusNanos(new BigDecimal(parts.group(4)).movePointRight(9).longValueExact())
            .toNanos();
    return parts.group(1).isEmpty() ? nanos : -nanos;
  }

  private static final class Version implements UnboundFunction, ScalarFunction<UTF8String> {
    private static final long serialVersionUID = 1L;

    @Override
    public String name() {
      return "ti_version";
    }

    @Override
    public String description() {
      return "The version of tistream's Spark adapter";
    }

    @Override
    public BoundFunction bind(StructType arguments) {
      return this;
    }

    @Override
    public DataType[] inputTypes() {
      return new DataType[0];
    }

    @Override
    public DataType resultType() {
      return DataTypes.StringType;
    }

    @Override
    public UTF8String produceResult(InternalRow arguments) {
      return UTF8String.fromString(version());
    }
  }
}
