# Sourced by test.sh, lint.sh and bench.sh. What they need is installed under spark/target.

spark_folder=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

# Builds the jar, and the command that it starts unless that is built already.
build() {
  [ -f "$spark_folder/../dist/bin/tistream.js" ] || npm --prefix "$spark_folder/.." run build
  bash "$spark_folder/build.sh"
}

# install_python FOLDER REQUIREMENT…
install_python() {
  [ -f "$1/.installed" ] && return
  rm -rf "$1"
  PIP_ROOT_USER_ACTION=ignore python3 -m pip install --quiet --disable-pip-version-check --no-compile --target "$@"
  touch "$1/.installed"
}

# install_jar FILE COORDINATES: the file's name must be Maven's own for that artifact.
install_jar() {
  [ -f "$1" ] || mvn --batch-mode --quiet --file "$spark_folder/pom.xml" \
    org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy -Dartifact="$2" -DoutputDirectory="$(dirname "$1")"
}

# with_spark VERSION ARGS…: runs Python with that version of PySpark, which is a whole Spark distribution.
with_spark() {
  local packages=$spark_folder/target/python/$1
  install_python "$packages" "pyspark==$1" pytest==9.2.0 pymysql==1.2.4
  SPARK_HOME=$packages/pyspark PYTHONPATH=$packages:$spark_folder/test PYSPARK_PYTHON=python3 python3 "${@:2}"
}
