#!/usr/bin/env bash
# Builds spark/target/tistream-spark.jar. Needs Maven and a JDK, 17 or later.
set -euo pipefail
mvn --batch-mode --quiet --file "$(dirname "$0")/pom.xml" package
