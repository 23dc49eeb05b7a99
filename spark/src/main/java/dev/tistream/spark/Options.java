package dev.tistream.spark;

import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tistream.spark.worker.Json;
import java.time.ZoneId;
import java.util.ArrayList;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;
import java.util.TreeMap;
import org.apache.spark.SparkEnv;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.util.DateTimeUtils;
import org.apache.spark.sql.internal.SQLConf;
import org.apache.spark.sql.types.DataTypes;
import scala.Tuple2;

/** The options of a catalog, a table and one read or write, each of which beats those before. */
public record Options(List<Map<String, String>> layers) {
  public static final Options NONE = new Options(List.of());

  /** What Spark itself adds to the options of a source. */
  private static final Set<String> SPARKS_OWN = Set.of("path", "paths", "provider", "owner");

  public Options with(Map<String, String> options) {
    List<Map<String, String>> more = new ArrayList<>(layers);
    more.add(new TreeMap<>(options));
    return new Options(more);
  }

  /** The fields that every request has: the options laid over the session's present settings. */
  public ObjectNode toFields() {
    ObjectNode fields = Json.object();
    ObjectNode settings = fields.putObject("settings");
    toJava(sessionConf().getAllConfs())
        .forEach(
            (key, value) -> {
              if (isOurs(key) || isAboutPrivileges(key)) putLast(settings, key, value);
            });
    layers.forEach(layer -> layer.forEach((key, value) -> putLast(settings, key, value)));
    // Neither SET nor a table's options may undo a check that the application was started with.
    for (Tuple2<String, String> entry : SparkEnv.get().conf().getAll()) {
      if (isAboutPrivileges(entry._1())) putLast(settings, entry._1(), entry._2());
    }
    ZoneId zone = sessionZone();
    // A write takes the name UTC for a default, and the offset for a choice.
    String utc = sessionConf().sessionLocalTimeZone().startsWith("+") ? "+00:00" : "UTC";
    fields
        .putObject("clock")
        .put("zone", zone.equals(ZoneId.of("Z")) ? utc : zone.getId())
        .put("fixedOffset", zone.getRules().isFixedOffset())
        .put("zonelessDatetime", sessionConf().timestampType() == DataTypes.TimestampNTZType);
    return fields;
  }

  /** The record's own text would show passwords. */
  @Override
  public String toString() {
    return "Options" + layers.stream().map(Map::keySet).toList();
  }

  public static ZoneId sessionZone() {
    return DateTimeUtils.getZoneId(sessionConf().sessionLocalTimeZone()).normalized();
  }

  /** While Spark resolves a view, SQLConf.get() has only the few settings that the view kept. */
  private static SQLConf sessionConf() {
    return SparkSession.active().sessionState().conf();
  }

  static Map<String, String> toJava(scala.collection.Map<String, String> map) {
    Map<String, String> copy = new TreeMap<>();
    for (var entries = map.iterator(); entries.hasNext(); ) {
      Tuple2<String, String> entry = entries.next();
      copy.put(entry._1(), entry._2());
    }
    return copy;
  }

  /** A setting has several spellings, and the worker takes the last one given. */
  private static void putLast(ObjectNode settings, String key, String value) {
    if (value == null || SPARKS_OWN.contains(key.toLowerCase(Locale.ROOT))) return;
    // Spark 4 repeats each option of a table under this prefix.
    if (key.startsWith("option.")) return;
    settings.remove(key);
    settings.put(key, value);
  }

  private static boolean isOurs(String key) {
    return key.startsWith("spark.tispark.") || key.startsWith("spark.tistream.");
  }

  private static boolean isAboutPrivileges(String key) {
    return key.equals("spark.sql.auth.enable") || key.startsWith("spark.sql.tidb.");
  }
}
