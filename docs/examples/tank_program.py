"""The tank as a program of its own, which could be in any language. See tank_program.toml."""

import json
import math
import sys

request = json.load(sys.stdin)
times, inflow, level = request["times"], request["signals"]["inflow"], request["static"]["start"]

print("time,level")
print(f"{times[0]},{level}")
for k in range(1, len(times)):
    settled = inflow[k - 1] + inflow[k]
    level = settled + (level - settled) * math.exp((times[k - 1] - times[k]) / 2)
    print(f"{times[k]},{level}")
