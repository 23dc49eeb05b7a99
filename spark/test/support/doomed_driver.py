"""A driver to kill. It prints its JVM's id once two writes are stuck: one just committed, and one half locked."""

import json
import sys
from threading import Thread

from support.gates import Gates
from support.processes import wait_until
from support.samples import people
from support.session import builder

folder, count, (committed, half_locked) = sys.argv[1], int(sys.argv[2]), json.load(sys.stdin)
gates = Gates(folder)
settings = {"spark.default.parallelism": "4", "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1"}
spark = builder("local[2]", folder, committed["pd.addresses"], gates.command).config(map=settings).getOrCreate()
# No worker runs yet, so the writes below also show that a session cannot choose the program.
spark.conf.set("spark.tistream.command", "false")


def write_until(call, options):
    gates.close(call)
    write = Thread(target=people(spark, 0, count).write.format("tidb").options(**options).mode("append").save)
    write.start()
    wait_until(lambda: gates.held(call) or not write.is_alive())
    assert write.is_alive()


write_until("commit", committed)
write_until("prewrite", half_locked)
print("stuck", spark.sparkContext._gateway.proc.pid, flush=True)
