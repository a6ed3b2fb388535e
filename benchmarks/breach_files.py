"""How many of the formulas in Breach's example files load, and print in a form that parses."""

import os
import re
from pathlib import Path

from common import head, parser, row

import sbtg
from specifications import STL

flags = parser(__doc__)
flags.add_argument(
    "--breach", type=Path, default=os.environ.get("BREACH"), help="a checkout of decyphir/breach"
)
args = flags.parse_args()
files = sorted(args.breach.rglob("*.stl")) if args.breach else []
if not files:
    print("Skipped: give the folder of a checkout of decyphir/breach as --breach or BREACH.")
    raise SystemExit

head("file", "formulas", "read", "requirements", "what remains")
formulas = read = 0
for path in files:
    names = re.findall(r"^\s*(\w+)\s*:=", path.read_text(errors="replace"), re.MULTILINE)
    try:
        loaded = STL.load(path)
        count = len([STL(str(loaded[name])) for name in names])
        remark = None
    except sbtg.InputError as error:
        loaded, count = {}, 0
        remark = str(error).splitlines()[0]
    formulas += len(names)
    read += count
    row(path.relative_to(args.breach), len(names), count, len(loaded), remark)
row("all", formulas, read, None, None)
