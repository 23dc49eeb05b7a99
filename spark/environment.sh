# Sourced by test.sh and bench.sh.

spark_folder=$(cd "$(dirname "${BASH_SOURCE[0]}")" && pwd)

# Builds the jar, and the command that it starts unless that is built already.
build() {
  [ -f "$spark_folder/../dist/bin/tistream.js" ] || npm --prefix "$spark_folder/.." run build
  bash "$spark_folder/build.sh"
}

# with_spark VERSION ARGS…: runs Python with that version of PySpark, which is a whole Spark distribution.
with_spark() {
  local packages=$spark_folder/target/python/$1
  if [ ! -f "$packages/.installed" ]; then
    rm -rf "$packages"
    python3 -m pip install --quiet --no-compile --target "$packages" "pyspark==$1" pytest==9.2.0 pymysql==1.2.4
    touch "$packages/.installed"
  fi
  SPARK_HOME=$packages/pyspark PYTHONPATH=$packages:$spark_folder/test PYSPARK_PYTHON=python3 python3 "${@:2}"
}
