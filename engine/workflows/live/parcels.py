"""Packs a destination's messages: one for incidents that have merged, and a digest for a storm."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from engine.store.catalog.notices import Message, Notice
from engine.workflows.live.couriers import Parcel
from engine.workflows.live.lives import Step
from engine.workflows.live.messages import Writer, key_of


def packed(
    notices: Sequence[Notice], steps: Sequence[Step], writer: Writer, digest_above: float
) -> list[Parcel]:
    """What was on its way already, as it was, and then what is new; the least tried first."""
    fresh = _with_merged_as_one(steps)
    if len(keys := sorted({message.key for _, _, message in fresh})) > digest_above:
        digest = f"{key_of(*keys)}-digest"
        fresh = [(before, after, replace(one, digest=digest)) for before, after, one in fresh]
    fresh.sort(key=lambda entry: -entry[2].severity)
    under_way = [(notice, notice, notice.message) for notice in notices if notice.message]

    entries = defaultdict(list)
    for before, after, message in under_way + fresh:
        entries[message.digest or message.key].append((before, after, message))
    parcels = []
    for own in entries.values():
        messages = list({message.key: message for _, _, message in own}.values())
        whole = writer.digest(messages) if messages[0].digest else messages[0]
        told = [replace(after, message=message) for _, after, message in own]
        whole = replace(whole, doubts=messages[0].doubts)
        parcels.append(Parcel(whole, [before for before, _, _ in own], told))
    return sorted(parcels, key=lambda parcel: min(notice.attempts for notice in parcel.stored))


def _with_merged_as_one(steps: Sequence[Step]) -> list[tuple[Notice, Notice, Message]]:
    """Notices that have come to be about one incident share a message, which has all their keys."""
    alike = defaultdict(list)
    for before, after, incident in steps:
        if after and (message := after.message):
            about = message.key if incident is None else (incident, message.event)
            alike[about].append((before, after, message))
    return [
        (before, after, replace(own[0][2], key=" ".join(message.key for _, _, message in own)))
        for own in alike.values()
        for before, after, _ in own
    ]
