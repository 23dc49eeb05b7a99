"""A driver that starts a write, and prints a line at a step of it so that the test can kill it there."""

import json
import sys

from support.samples import people
from support.session import builder
from support.stages import during

folder, step, options = sys.argv[1], sys.argv[2], json.loads(sys.argv[3])
settings = {"spark.default.parallelism": "32", "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1"}
spark = builder("local[2]", folder, options["pd.addresses"]).config(map=settings).getOrCreate()
write = people(spark, 0, 10000).write.format("tidb").options(**options).mode("append").save
during(spark, step, write, lambda: print("now", spark.sparkContext._gateway.proc.pid, flush=True))
