package dev.tistream.spark;

import com.fasterxml.jackson.databind.JsonNode;
import dev.tistream.spark.worker.Json;
import dev.tistream.spark.worker.Workers;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.stream.Stream;
import java.util.stream.StreamSupport;
import org.apache.spark.sql.SparkSession;
import org.apache.spark.sql.catalyst.analysis.NoSuchFunctionException;
import org.apache.spark.sql.catalyst.analysis.NoSuchNamespaceException;
import org.apache.spark.sql.catalyst.analysis.NoSuchTableException;
import org.apache.spark.sql.connector.catalog.FunctionCatalog;
import org.apache.spark.sql.connector.catalog.Identifier;
import org.apache.spark.sql.connector.catalog.NamespaceChange;
import org.apache.spark.sql.connector.catalog.SupportsNamespaces;
import org.apache.spark.sql.connector.catalog.Table;
import org.apache.spark.sql.connector.catalog.TableCatalog;
import org.apache.spark.sql.connector.catalog.TableChange;
import org.apache.spark.sql.connector.catalog.TableWritePrivilege;
import org.apache.spark.sql.connector.catalog.functions.UnboundFunction;
import org.apache.spark.sql.connector.expressions.Transform;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.CaseInsensitiveStringMap;

/** A TiDB cluster's databases and tables. Name it in `spark.sql.catalog.tidb_catalog`. */
public class TidbCatalog implements TableCatalog, SupportsNamespaces, FunctionCatalog {
  private static final Set<String> NOT_FOUND = Set.of("UnknownDatabase", "UnknownTable");

  private String name;
  private Options options;

  @Override
  public void initialize(String name, CaseInsensitiveStringMap options) {
    this.name = name;
    this.options = Options.NONE.with(options.asCaseSensitiveMap());
    Functions.register(SparkSession.active());
  }

  @Override
  public String name() {
    return name;
  }

  @Override
  public String[][] listNamespaces() {
    return databases().map(database -> new String[] {database}).toArray(String[][]::new);
  }

  @Override
  public String[][] listNamespaces(String[] parent) throws NoSuchNamespaceException {
    if (parent.length == 0) return listNamespaces();
    loadNamespaceMetadata(parent);
    return new String[0][];
  }

  @Override
  public Map<String, String> loadNamespaceMetadata(String[] namespace)
      throws NoSuchNamespaceException {
    if (namespace.length == 1 && databases().anyMatch(namespace[0]::equalsIgnoreCase)) {
      return Map.of();
    }
    throw new NoSuchNamespaceException(namespace);
  }

  @Override
  public Identifier[] listTables(String[] namespace) throws NoSuchNamespaceException {
    loadNamespaceMetadata(namespace);
    return names(Json.request("tables", options.toFields()).put("database", namespace[0]))
        .map(table -> Identifier.of(namespace, table))
        .toArray(Identifier[]::new);
  }

  @Override
  public Table loadTable(Identifier identifier) throws NoSuchTableException {
    return new TidbTable(describe(identifier, options), false);
  }

  /** Only the target of a write shows defaults, or tables made from a query would inherit them. */
  @Override
  public Table loadTable(Identifier identifier, Set<TableWritePrivilege> privileges)
      throws NoSuchTableException {
    return new TidbTable(describe(identifier, options), true);
  }

  /** TIMESTAMP AS OF. */
  @Override
  public Table loadTable(Identifier identifier, long micros) throws NoSuchTableException {
    Options past = options.with(Map.of("stale_read", Long.toString(micros / 1000)));
    return new TidbTable(describe(identifier, past), false);
  }

  /** Left to Spark, this would report the table as missing. */
  @Override
  public Table loadTable(Identifier identifier, String version) {
    throw TidbException.unsupported("VERSION AS OF", "Use TIMESTAMP AS OF");
  }

  @Override
  public Identifier[] listFunctions(String[] namespace) {
    return new Identifier[0];
  }

  /** For a session whose first statement is `SELECT ti_version()` with this as default catalog. */
  @Override
  public UnboundFunction loadFunction(Identifier identifier) throws NoSuchFunctionException {
    if (identifier.name().equalsIgnoreCase(Functions.VERSION.name())) return Functions.VERSION;
    throw new NoSuchFunctionException(identifier);
  }

  @Override
  @SuppressWarnings("deprecation")
  public Table createTable(
      Identifier identifier, StructType schema, Transform[] parts, Map<String, String> properties) {
    throw noDdl("CREATE TABLE");
  }

  @Override
  public Table alterTable(Identifier identifier, TableChange... changes) {
    throw noDdl("ALTER TABLE");
  }

  @Override
  public boolean dropTable(Identifier identifier) {
    throw noDdl("DROP TABLE");
  }

  @Override
  public void renameTable(Identifier from, Identifier to) {
    throw noDdl("RENAME TABLE");
  }

  @Override
  public void createNamespace(String[] namespace, Map<String, String> metadata) {
    throw noDdl("CREATE DATABASE");
  }

  @Override
  public void alterNamespace(String[] namespace, NamespaceChange... changes) {
    throw noDdl("ALTER DATABASE");
  }

  @Override
  public boolean dropNamespace(String[] namespace, boolean cascade) {
    throw noDdl("DROP DATABASE");
  }

  private static TidbException noDdl(String statement) {
    return TidbException.unsupported(statement + " in a TiDB catalog", "Run it in TiDB");
  }

  private Stream<String> databases() {
    return names(Json.request("databases", options.toFields()));
  }

  private static Stream<String> names(JsonNode request) {
    JsonNode names = Workers.planner().ask(request);
    return StreamSupport.stream(names.spliterator(), false).map(JsonNode::asText);
  }

  private static TableDescription describe(Identifier identifier, Options options)
      throws NoSuchTableException {
    List<String> namespace = List.of(identifier.namespace());
    if (namespace.size() != 1) throw new NoSuchTableException(identifier);
    try {
      return TableDescription.load(options, namespace.get(0), identifier.name());
    } catch (TidbException e) {
      if (NOT_FOUND.contains(e.tag())) throw new NoSuchTableException(identifier);
      throw e;
    }
  }
}
