"""The `[detection]` table: which methods run, and how readily they alert."""

from engine.core.settings.section import Section, setting, subsection
from engine.core.time.clock import Clock
from engine.core.time.schedule import Pattern
from engine.detect.changes.mean_change import MeanChangeSettings
from engine.detect.changes.trend import TrendSettings
from engine.detect.pulse import PulseSettings

DAILY_HISTORY = 768  # three years of sessions: twelve quarterly expiry days
INTRADAY_HISTORY = 12_288  # over a week of minutes


class SeasonalitySettings(Section):
    enabled: bool = setting(
        True, "Learn time of day, weekday and special days, and judge values against them."
    )
    unseasonal: bool = setting(True, "Also flag a level that is odd only for its time of day.")


class PatternSettings(Section):
    enabled: bool = setting(True, "Look for levels and shapes that the series has not shown.")
    levels: bool = setting(True, "Alert when the mean of the latest points leaves its limit.")
    shapes: bool = setting(True, "Alert when a series becomes far jumpier or smoother.")


class GapSettings(Section):
    enabled: bool = setting(True, "Look for data that is missing or frozen.")
    min_points: int = setting(
        3, "The fewest missing or repeated points that make a gap.", ge=1, le=1_000_000
    )


class AlertSettings(Section):
    enabled: bool = setting(
        True, "Pick the few anomalies that are worth a look. When off, every anomaly is an alert."
    )
    spikes: bool = setting(True, "Alert on a value much further from expected than usual.")
    records: bool = setting(True, "Alert sooner on a miss that beats all earlier ones.")
    quiet_points: int | None = setting(
        None,
        "An episode ends after this many calm points; until then only far worse alerts again. "
        "Unset: an hour's, from 2 to 12.",
        ge=0,
        le=100_000,
    )


class DetectionSettings(Section):
    sensitivity: float = setting(
        1.0, "Above 1 gives more alerts and higher severities, below 1 fewer.", ge=0.1, le=10
    )
    rises_only: Pattern | None = setting(
        None, 'Series in which only a rise is an alert, as a regular expression: "Latency|P99".'
    )
    falls_only: Pattern | None = setting(
        None, "Series in which only a fall is an alert, as a regular expression."
    )
    derived_pulses: bool = setting(False, "Look for pulses in series whose name starts with _.")
    history: int | None = setting(
        None,
        "Earlier rows that limits are learnt from, at least. Unset: 768 daily, 12,288 intraday.",
        ge=100,
        le=10_000_000,
    )
    pulse: PulseSettings = subsection(PulseSettings, "Sudden, passing spikes and dips.")
    mean_change: MeanChangeSettings = subsection(MeanChangeSettings, "Lasting shifts of level.")
    trend: TrendSettings = subsection(TrendSettings, "Steady rises and falls.")
    seasonality: SeasonalitySettings = subsection(SeasonalitySettings, "Rhythms of the calendar.")
    pattern: PatternSettings = subsection(PatternSettings, "Levels and shapes not seen before.")
    gap: GapSettings = subsection(GapSettings, "Data that is missing or frozen.")
    alerts: AlertSettings = subsection(AlertSettings, "Which anomalies become alerts.")


def history_rows(settings: DetectionSettings, clock: Clock) -> int:
    return settings.history or (DAILY_HISTORY if clock.daily else INTRADAY_HISTORY)
