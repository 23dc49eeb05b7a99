#!/usr/bin/env bash
# Tests the adapter on real Spark, with two executor processes. Needs a JDK (17 or later), Maven and Python 3.10 or later.
#
#   TISTREAM_RECORDED   the folder with tpch.kv.jsonl.gz and tpch.answers.jsonl; without it TPC-H is skipped
#   TISTREAM_TEST_PD and TISTREAM_TEST_TIDB   a real cluster for the writes, in place of the playground
#   SPARK_VERSION       only this version, with the arguments passed on to pytest
set -euo pipefail
source "$(dirname "$0")/environment.sh"
build
bash "$spark_folder/lint.sh"

run_tests() { with_spark "$1" -m pytest --config-file "$spark_folder/test/pytest.ini" "$spark_folder/test" "${@:2}"; }

if [ -n "${SPARK_VERSION:-}" ]; then
  run_tests "$SPARK_VERSION" "$@"
else
  run_tests 4.3.0 "$@"
  run_tests 3.5.10 -m every_spark
fi
