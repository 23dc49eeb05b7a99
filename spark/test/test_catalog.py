import pytest
from pyspark.errors import AnalysisException

from support.recorded import whole_tables
from support.session import CATALOG, configured, plan_of, rows

pytestmark = pytest.mark.every_spark

SHAPES = whole_tables("shapes")
K_INT_IDS = sorted(int(row[0]) for row in SHAPES["k_int"]["rows"])


def ids(frame):
    return sorted(row.id for row in frame.select("id").collect())


def test_version_is_there_before_any_catalog_is_used(spark):
    assert spark.newSession().sql("SELECT ti_version()").first()[0].startswith("tistream 0.")


def test_use_and_show(shapes):
    assert {"mysql", "shapes"} <= {row[0] for row in shapes.sql("SHOW DATABASES").collect()}
    assert {row.tableName for row in shapes.sql("SHOW TABLES").collect() if not row.isTemporary} == set(SHAPES)
    assert ids(shapes.table("K_INT")) == K_INT_IDS


def test_unknown_names_are_sparks_own_errors(shapes):
    with pytest.raises(AnalysisException, match="TABLE_OR_VIEW_NOT_FOUND"):
        shapes.sql("SELECT * FROM nowhere")
    with pytest.raises(AnalysisException, match="SCHEMA_NOT_FOUND"):
        shapes.sql("USE tidb_catalog.nowhere")


def test_ddl_is_refused(shapes):
    with pytest.raises(Exception, match="Not supported: DROP TABLE"):
        shapes.sql("DROP TABLE k_int")


def test_versions_are_refused(shapes):
    with pytest.raises(Exception, match="Use TIMESTAMP AS OF"):
        shapes.sql("SELECT * FROM k_int VERSION AS OF 1")


@pytest.mark.parametrize("kind", ["VIEW", "TEMPORARY VIEW"])
def test_a_view_of_sparks_reads_with_the_sessions_settings(spark, kind):
    spark.sql(f"CREATE {kind} looked_at AS SELECT id FROM tidb_catalog.shapes.k_int")
    assert ids(spark.table("looked_at")) == K_INT_IDS
    spark.sql("DROP VIEW looked_at")


@pytest.mark.parametrize("zone", ["+8:00", "GMT+5:30", "PST"])
def test_sparks_spellings_of_a_zone(shapes, zone):
    with configured(shapes, {"spark.sql.session.timeZone": zone}):
        assert ids(shapes.table("k_int")) == K_INT_IDS


def test_format(spark):
    reader = spark.read.format("tidb").option("database", "shapes")
    with pytest.raises(Exception, match="The option table is missing"):
        reader.load()
    assert ids(reader.option("table", "k_int").load()) == K_INT_IDS


def test_create_table_using(spark):
    spark.sql("CREATE TABLE linked USING tidb OPTIONS (database 'shapes', table 'k_int')")
    assert ids(spark.sql("SELECT * FROM linked WHERE id > 0")) == [each for each in K_INT_IDS if each > 0]
    spark.sql("DROP TABLE linked")
    assert ids(spark.table("tidb_catalog.shapes.k_int")) == K_INT_IDS


def test_tisparks_name_for_the_catalog(shapes):
    with configured(shapes, {"spark.sql.catalog.as_before": "org.apache.spark.sql.catalyst.catalog.TiCatalog"}):
        assert ids(shapes.table("as_before.shapes.k_int")) == K_INT_IDS


def test_settings_of_the_session_and_of_a_catalog(shapes):
    with configured(shapes, {"spark.tispark.show_rowid": "true"}):
        assert shapes.table("k_rowid").columns[-1] == "_tidb_rowid"
    assert "_tidb_rowid" not in shapes.table("k_rowid").columns

    with configured(shapes, {"spark.sql.catalog.prefixed": CATALOG, "spark.sql.catalog.prefixed.db_prefix": "ti_"}):
        assert ("ti_shapes",) in rows(shapes.sql("SHOW DATABASES IN prefixed"))
        assert ids(shapes.table("prefixed.ti_shapes.k_int")) == K_INT_IDS

    with (
        configured(shapes, {"spark.tispark.replica_read": "nearest"}),
        pytest.raises(Exception, match="InvalidSetting"),
    ):
        shapes.table("k_int").collect()


def test_plans_show_no_password(spark):
    options = {"database": "shapes", "table": "k_int", "tidb.password": "hunter2"}
    frame = spark.read.format("tidb").options(**options).load()
    assert "TiDB shapes.k_int" in plan_of(frame)
    assert "hunter2" not in frame._jdf.queryExecution().toString()

    spark.sql("CREATE TABLE secret USING tidb OPTIONS (database 'shapes', table 'k_int', 'tidb.password' 'hunter2')")
    with configured(spark, {"spark.tispark.tidb.password": "hunter2"}):
        for target in ("secret", "tidb_catalog.shapes.k_int"):
            text = spark.sql(f"EXPLAIN EXTENDED INSERT INTO {target} SELECT * FROM secret").first()[0]
            assert "k_int" in text
            assert "hunter2" not in text


def test_time_functions(spark):
    sql = "SELECT str_to_time('-838:59:58.25'), time_to_str(-3020398250000000L), time_to_str(NULL)"
    assert rows(spark.sql(sql)) == [(-3020398250000000, "-838:59:58.250000", None)]
