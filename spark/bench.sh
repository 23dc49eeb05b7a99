#!/usr/bin/env bash
# Compares the adapter with Spark's JDBC source on a real cluster. The arguments go to bench/orders.py; try --help.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
build

driver=$spark_folder/target/mysql-connector-j-9.4.0.jar
[ -f "$driver" ] || mvn --batch-mode --quiet org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy \
  -Dartifact=com.mysql:mysql-connector-j:9.4.0 -DoutputDirectory="$spark_folder/target"

with_spark "${SPARK_VERSION:-4.3.0}" "$spark_folder/bench/orders.py" --jdbc-driver "$driver" "$@"
