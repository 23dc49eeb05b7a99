"""What a real TiDB answered."""

import json
import re

from support.session import ROOT

FIXTURES = ROOT / "fixtures/recorded"


def answers(path):
    with open(path, encoding="utf-8") as lines:
        return [json.loads(line) for line in lines]


def whole_tables(database):
    """The answer to SELECT * for each table and view, by its name."""
    matches = (
        (re.fullmatch(r"SELECT \* FROM `(.+)`", each["sql"]), each)
        for each in answers(FIXTURES / f"{database}.answers.jsonl")
    )
    return {match[1]: answer for match, answer in matches if match}
