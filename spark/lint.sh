#!/usr/bin/env bash
# Checks the Java and Python code; with --fix, formats it. The build itself fails on any warning of javac's.
set -euo pipefail
source "$(dirname "$0")/environment.sh"
cd "$spark_folder"

ruff=$spark_folder/target/python/ruff
formatter=$spark_folder/target/tools/google-java-format-1.28.0-all-deps.jar
install_python "$ruff" ruff==0.17.5
install_jar "$formatter" com.google.googlejavaformat:google-java-format:1.28.0:jar:all-deps

format_java() { find src -name '*.java' -print0 | xargs -0 java -XX:TieredStopAtLevel=1 -jar "$formatter" "$@"; }

if [ "${1:-}" = --fix ]; then
  format_java --replace
  "$ruff/bin/ruff" format
  "$ruff/bin/ruff" check --fix
else
  format_java --dry-run --set-exit-if-changed
  "$ruff/bin/ruff" format --check
  "$ruff/bin/ruff" check
fi
