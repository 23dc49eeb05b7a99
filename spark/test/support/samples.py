"""Rows for the table `people`, and what TiDB shows for them."""


def as_text(expected):
    return sorted((tuple(None if cell is None else str(cell) for cell in row) for row in expected), key=repr)


def people(spark, start, end):
    return spark.range(start, end, numPartitions=4).selectExpr("id", "concat('p', id % 97) AS name", "id / 4 AS pay")


def expected_people(ids):
    return as_text((id, f"p{id % 97}", f"{id / 4:.2f}") for id in ids)
