package dev.tistream.spark.read;

import com.fasterxml.jackson.databind.node.ArrayNode;
import com.fasterxml.jackson.databind.node.ObjectNode;
import dev.tistream.spark.worker.Json;
import java.time.ZoneId;
import org.apache.spark.sql.connector.expressions.Expression;
import org.apache.spark.sql.connector.expressions.GeneralScalarExpression;
import org.apache.spark.sql.connector.expressions.Literal;
import org.apache.spark.sql.connector.expressions.NamedReference;
import org.apache.spark.sql.connector.expressions.aggregate.Count;
import org.apache.spark.sql.connector.expressions.aggregate.CountStar;
import org.apache.spark.sql.connector.expressions.aggregate.Max;
import org.apache.spark.sql.connector.expressions.aggregate.Min;
import org.apache.spark.sql.connector.expressions.aggregate.Sum;
import org.apache.spark.sql.types.DataTypes;
import org.apache.spark.sql.types.Decimal;
import org.apache.spark.unsafe.types.UTF8String;

/** Spark's expressions as JSON. The worker decides which of them it computes as Spark would. */
record Expressions(ZoneId zone) {
  ArrayNode toJson(Expression[] expressions) {
    ArrayNode array = Json.array();
    for (Expression expression : expressions) array.add(toJson(expression));
    return array;
  }

  ObjectNode toJson(Expression expression) {
    if (expression instanceof NamedReference column && column.fieldNames().length == 1) {
      return node("column").put("name", column.fieldNames()[0]);
    }
    if (expression instanceof Literal<?> literal) return literal(literal);
    String function = functionName(expression);
    if (function == null) return node("other");
    return node("call").put("name", function).set("args", toJson(expression.children()));
  }

  private static String functionName(Expression expression) {
    if (expression instanceof GeneralScalarExpression call) return call.name();
    if (expression instanceof CountStar) return "COUNT";
    if (expression instanceof Count count && !count.isDistinct()) return "COUNT";
    if (expression instanceof Sum sum && !sum.isDistinct()) return "SUM";
    if (expression instanceof Min) return "MIN";
    if (expression instanceof Max) return "MAX";
    return null;
  }

  private ObjectNode literal(Literal<?> literal) {
    ObjectNode node = node("literal").put("type", literal.dataType().simpleString());
    Object value = literal.value();
    if (value == null) return node.putNull("value");
    if (value instanceof UTF8String text) return node.put("value", text.getBytes());
    if (value instanceof byte[] bytes) return node.put("value", bytes);
    if (value instanceof Decimal decimal) {
      return node.put("value", decimal.toJavaBigDecimal().toPlainString());
    }
    if (value instanceof Float real) return node.put("value", Double.toString(real.doubleValue()));
    if (value instanceof Long micros && literal.dataType() == DataTypes.TimestampType) {
      WallClock.fromInstant(micros, zone).ifPresent(wall -> node.put("wallClock", "" + wall));
    }
    boolean plain = value instanceof Number || value instanceof Boolean;
    return plain ? node.put("value", value.toString()) : node("other");
  }

  private static ObjectNode node(String kind) {
    return Json.object().put("kind", kind);
  }
}
