"""FIX messages as an engine would write them."""

import pandas as pd

OPEN = pd.Timestamp("2024-03-05 09:00")


def message(kind, seconds, sender="DESK", target="VENUE", separator="\x01", **tags):
    """Further tags are given as t11="A1"."""
    sent = (OPEN + pd.Timedelta(round(seconds * 1000), "ms")).strftime("%Y%m%d-%H:%M:%S.%f")[:-3]
    fields = {35: kind, 49: sender, 56: target, 52: sent} | {t[1:]: v for t, v in tags.items()}
    body = "".join(f"{tag}={value}\x01" for tag, value in fields.items())
    head = f"8=FIX.4.4\x019={len(body.encode())}\x01{body}"
    return f"{head}10={sum(head.encode()) % 256:03}\x01".replace("\x01", separator)


def order(seconds, own, sender="DESK", **tags):
    return message("D", seconds, sender, "VENUE", t11=own, **tags)


def answer(seconds, own, target="DESK", **tags):
    return message("8", seconds, "VENUE", target, t11=own, **{"t150": "0", "t39": "0"} | tags)


def log(*messages):
    return "".join(f"{each}\n" for each in messages)
