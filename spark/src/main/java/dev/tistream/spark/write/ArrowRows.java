package dev.tistream.spark.write;

import static org.apache.spark.sql.functions.col;
import static org.apache.spark.sql.functions.to_json;

import dev.tistream.spark.TableDescription;
import dev.tistream.spark.TidbException;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Set;
import java.util.stream.IntStream;
import org.apache.arrow.memory.BufferAllocator;
import org.apache.arrow.vector.FieldVector;
import org.apache.arrow.vector.VectorSchemaRoot;
import org.apache.arrow.vector.ipc.ArrowStreamWriter;
import org.apache.arrow.vector.types.DateUnit;
import org.apache.arrow.vector.types.FloatingPointPrecision;
import org.apache.arrow.vector.types.TimeUnit;
import org.apache.arrow.vector.types.pojo.ArrowType;
import org.apache.arrow.vector.types.pojo.Field;
import org.apache.arrow.vector.types.pojo.Schema;
import org.apache.spark.api.java.JavaRDD;
import org.apache.spark.sql.Column;
import org.apache.spark.sql.Dataset;
import org.apache.spark.sql.Row;
import org.apache.spark.sql.catalyst.InternalRow;
import org.apache.spark.sql.execution.arrow.ArrowWriter;
import org.apache.spark.sql.types.DataType;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.DecimalType;
import org.apache.spark.sql.types.StructField;
import org.apache.spark.sql.types.StructType;
import org.apache.spark.sql.util.ArrowUtils;

/** A task's rows as frames for a worker, each of them an Arrow stream of one batch. */
final class ArrowRows implements Iterator<byte[]> {
  private static final int MAX_ROWS = 4096;
  private static final int MAX_BYTES = 4 << 20;
  private static final Set<String> NESTED = Set.of("array", "map", "struct", "variant");
  private static final Set<String> SENT_AS_TEXT = Set.of("string", "char", "varchar", "time");

  private final Iterator<InternalRow> rows;
  private final Schema schema;

  private ArrowRows(Iterator<InternalRow> rows, StructType fields) {
    this.rows = rows;
    List<Field> arrowFields = new ArrayList<>();
    for (StructField field : fields.fields()) {
      arrowFields.add(Field.nullable(field.name(), arrowType(field.dataType())));
    }
    schema = new Schema(arrowFields);
  }

  static JavaRDD<byte[]> of(Dataset<Row> rows, TableDescription table) {
    StructField[] fields = rows.schema().fields();
    // Plain names, since the real ones may hold dots or quotes.
    String[] names =
        IntStream.range(0, fields.length).mapToObj(i -> "c" + i).toArray(String[]::new);
    Column[] columns = new Column[fields.length];
    for (int i = 0; i < fields.length; i++) {
      columns[i] = sendable(col(names[i]), fields[i], table).as(names[i]);
    }
    Dataset<Row> sendable = rows.toDF(names).select(columns);
    StructType schema = sendable.schema();
    return sendable
        .queryExecution()
        .toRdd()
        .toJavaRDD()
        .mapPartitions(partition -> new ArrowRows(partition, schema));
  }

  @Override
  public boolean hasNext() {
    return rows.hasNext();
  }

  @Override
  public byte[] next() {
    ByteArrayOutputStream frame = new ByteArrayOutputStream();
    try (BufferAllocator allocator =
            ArrowUtils.rootAllocator().newChildAllocator("tistream write", 0, Long.MAX_VALUE);
        VectorSchemaRoot root = VectorSchemaRoot.create(schema, allocator);
        ArrowStreamWriter stream = new ArrowStreamWriter(root, null, frame)) {
      ArrowWriter batch = ArrowWriter.create(root);
      int count = 0;
      do batch.write(rows.next());
      while (++count < MAX_ROWS && !isLarge(root, count) && rows.hasNext());
      batch.finish();
      stream.writeBatch();
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return frame.toByteArray();
  }

  private static boolean isLarge(VectorSchemaRoot root, int count) {
    if (count % 16 != 0) return false;
    long bytes = 0;
    for (FieldVector vector : root.getFieldVectors()) bytes += vector.getBufferSizeFor(count);
    return bytes >= MAX_BYTES;
  }

  private static Column sendable(Column column, StructField field, TableDescription table) {
    DataType type = field.dataType();
    // The names, as Spark 3.5 lacks some of the classes. They may go on with a length or collation.
    String kind = type.typeName().split("[( ]")[0];
    if (NESTED.contains(kind)) return to_json(column);
    if (SENT_AS_TEXT.contains(kind) || type == DataTypes.NullType) {
      return column.cast(DataTypes.StringType);
    }
    if (type == DataTypes.TimestampType && !table.holdsInstants(field.name())) {
      return column.cast(DataTypes.TimestampNTZType);
    }
    if (arrowType(type) != null) return column;
    throw TidbException.unsupported(
        "writing column " + field.name() + " of type " + type.simpleString(), "Cast it first");
  }

  private static ArrowType arrowType(DataType type) {
    if (type instanceof DecimalType decimal) {
      return new ArrowType.Decimal(decimal.precision(), decimal.scale(), 128);
    }
    return switch (type.typeName()) {
      case "boolean" -> ArrowType.Bool.INSTANCE;
      case "byte", "short", "integer", "long" -> new ArrowType.Int(8 * type.defaultSize(), true);
      case "float" -> new ArrowType.FloatingPoint(FloatingPointPrecision.SINGLE);
      case "double" -> new ArrowType.FloatingPoint(FloatingPointPrecision.DOUBLE);
      case "string" -> ArrowType.Utf8.INSTANCE;
      case "binary" -> ArrowType.Binary.INSTANCE;
      case "date" -> new ArrowType.Date(DateUnit.DAY);
      case "timestamp" -> new ArrowType.Timestamp(TimeUnit.MICROSECOND, "UTC");
      case "timestamp_ntz" -> new ArrowType.Timestamp(TimeUnit.MICROSECOND, null);
      default -> null;
    };
  }
}
