"""An Xcext procedure: reads one JSON object a line, and answers each with one."""

import json
import sys


def discount(quantity: int, price: float, threshold: int, rate: float) -> dict[str, float]:
    if quantity > threshold:
        price = price * (100 - rate) / 100
    return {"price": price, "sum": price * quantity}


for line in sys.stdin:
    given = json.loads(line)
    answer = discount(given["quantity"], given["list"], given["threshold"], given["rate"])
    print(json.dumps(answer), flush=True)
