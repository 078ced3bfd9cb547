import pytest

from engine.core.time.durations import in_words, nanoseconds


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("100ms", 0.1), ("1.5 h", 5400), ("7D", 604_800), ("1w", 604_800), ("2 days", 172_800)],
)
def test_a_duration_is_read(text, seconds):
    assert nanoseconds(text) == round(seconds * 1e9)


@pytest.mark.parametrize("text", ["5", "5m", "-1s", "1e9d", "40000d", ""])
def test_an_unclear_duration_is_refused(text):
    with pytest.raises(ValueError, match="100ms"):
        nanoseconds(text)


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0.1, "0.1 seconds"), (60, "1 minute"), (5400, "1.5 hours"), (86_400_000, "1,000 days")],
)
def test_a_duration_is_worded(seconds, words):
    assert in_words(round(seconds * 1e9)) == words
