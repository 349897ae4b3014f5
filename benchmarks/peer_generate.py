"""Runs in pySecDec's own environment: generate its code from the arguments in a JSON file."""

import json
import sys
from pathlib import Path

import pySecDec

if __name__ == "__main__":
    pySecDec.make_package(**json.loads(Path(sys.argv[1]).read_text()))
