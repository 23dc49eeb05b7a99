"""The clusters that the tests run against."""

import json
import subprocess
from contextlib import contextmanager
from urllib.parse import unquote, urlparse

import pymysql

from support.session import TISTREAM


def tistream(*arguments):
    done = subprocess.run([*TISTREAM, *map(str, arguments)], capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@contextmanager
def playground(dump, region_keys):
    """Gives the address of its PD."""
    flags = ["--embedded", str(dump), "--port", "0", "--region-keys", str(region_keys)]
    process = subprocess.Popen([*TISTREAM, "playground", *flags], stdout=subprocess.PIPE, text=True)
    try:
        announcement = process.stdout.readline()
        assert announcement.startswith("PD is listening on "), announcement
        yield announcement.split()[-1]
    finally:
        process.terminate()
        process.wait()


class Playground:
    """A database that the tests write to, seen without Spark. Cells are TiDB's text."""

    def __init__(self, pd, name):
        self.pd, self.name, self.settings = pd, name, {}
        tables = [table for (table,) in self.query("SHOW TABLES")]
        self.indexes = {table: {} for table in tables}
        for listing in self.run(*(f"SHOW INDEX FROM {table}" for table in tables)):
            for table, _, index, _, column, *_ in listing:
                self.indexes[table].setdefault(index, []).append(column)

    def run(self, *statements):
        output = tistream("sql", "--pd", self.pd, "--database", self.name, "--format", "json", ";".join(statements))
        return [[tuple(row) for row in json.loads(line)["rows"]] for line in output.splitlines()]

    def query(self, sql):
        return self.run(sql)[0]

    def checked_rows(self, table):
        """The table's rows, once each index is seen to hold an entry for every row and no others."""
        reads = [
            f"SELECT {', '.join(columns)} FROM {table} USE INDEX ({hint})"
            for index, columns in self.indexes[table].items()
            for hint in (f"`{index}`", "")
        ]
        rows, *results = (sorted(each, key=repr) for each in self.run(f"SELECT * FROM {table} USE INDEX ()", *reads))
        assert results[0::2] == results[1::2]
        return rows


class Tidb:
    """The same on a real cluster, where TiDB is the judge."""

    def __init__(self, pd, url, name):
        self.pd, self.name, self.address = pd, name, urlparse(url)
        user, password = unquote(self.address.username), unquote(self.address.password or "")
        host, port = self.address.hostname, self.address.port
        self.settings = {"tidb.addr": host, "tidb.port": str(port), "tidb.user": user, "tidb.password": password}
        self.connection = pymysql.connect(host=host, port=port, user=user, password=password, autocommit=True, conv={})
        self.run(
            "SET time_zone = '+00:00'", f"DROP DATABASE IF EXISTS {name}", f"CREATE DATABASE {name}", f"USE {name}"
        )

    def run(self, *statements):
        return [self.query(sql) for sql in statements]

    def query(self, sql):
        with self.connection.cursor() as cursor:
            cursor.execute(sql)
            as_text = lambda cell: "0x" + cell.hex().upper() if isinstance(cell, bytes) else cell
            return [tuple(map(as_text, row)) for row in cursor.fetchall()]

    def checked_rows(self, table):
        return self.run(f"ADMIN CHECK TABLE {table}", f"SELECT * FROM {table}")[1]

    def drop(self):
        self.query(f"DROP DATABASE {self.name}")
        self.connection.close()
