#!/usr/bin/env bash
# Compares the adapter with Spark's JDBC source on a real cluster. The arguments go to bench/orders.py; try --help.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
build

driver=$spark_folder/target/tools/mysql-connector-j-9.4.0.jar
install_jar "$driver" com.mysql:mysql-connector-j:9.4.0

with_spark "${SPARK_VERSION:-4.3.0}" "$spark_folder/bench/orders.py" --jdbc-driver "$driver" "$@"
