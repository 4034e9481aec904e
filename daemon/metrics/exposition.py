"""Renders a snapshot in Prometheus's text format.

prometheus-client sorts and escapes the labels of every sample anew, which for a usual site costs more
than all the daemon's other idle work. Here an asset's labels are escaped once for all its series.
"""

from collections import defaultdict
from functools import cache
from importlib import metadata

from prometheus_client import CollectorRegistry, ProcessCollector, generate_latest

from reliad.daemon.kinds.registry import all_kinds
from reliad.daemon.live.snapshot import STATUSES, AssetView, Snapshot
from reliad.daemon.metrics.families import Family, Fixed
from reliad.daemon.runtime.health import Health

_PROCESS = CollectorRegistry()
ProcessCollector(registry=_PROCESS)
_VERSION = metadata.version("reliad")
_ASSETS_PACKED_AT_ONCE = 1000  # lines as strings of their own take twice the memory
_SPELLED = {"inf": "+Inf", "-inf": "-Inf", "nan": "NaN"}


def _escaped(text: str) -> str:
    return text.replace("\\", r"\\").replace("\n", r"\n").replace('"', r"\"")


def _number(value: float) -> str:
    text = repr(float(value))
    return _SPELLED.get(text, text)


@cache
def _result_families(kind: str) -> dict[str, tuple[Family, tuple[str, ...]]]:
    return {result.name: (Family.of(result), result.words) for result in all_kinds()[kind].results}


class Scrape:
    """Made on the event loop, where the counts are steady. `parts` may run in any thread."""

    def __init__(self, snapshot: Snapshot, health: Health, queued: int) -> None:
        self._snapshot = snapshot
        self._site = f'site="{_escaped(snapshot.config.site.name)}"'
        self._lines: defaultdict[Family, list[str]] = defaultdict(list)
        self._packed: defaultdict[Family, list[bytes]] = defaultdict(list)
        self._add_health(health, queued)

    def parts(self) -> list[bytes]:
        statuses = self._snapshot.statuses()
        for count, view in enumerate(self._snapshot.assets, 1):
            self._add_asset(view, statuses[view.config.name])
            if count % _ASSETS_PACKED_AT_ONCE == 0:
                self._pack()
        self._add_alarms()
        self._pack()
        parts = [generate_latest(_PROCESS)]
        for family in sorted(self._packed):
            name, text = family.name, family.help.replace("\\", r"\\").replace("\n", " ")
            parts += [f"# HELP {name} {text}\n# TYPE {name} {family.type}\n".encode(), *self._packed[family]]
        return parts

    def _pack(self) -> None:
        for family, lines in self._lines.items():
            if lines:
                text = family.name + f"\n{family.name}".join(lines) + "\n"
                self._packed[family].append(text.encode(errors="replace"))
        self._lines.clear()

    def _add(self, fixed: Fixed, value: float, *labels: str) -> None:
        family: Family = fixed.value
        pairs = "".join(
            f',{name}="{_escaped(text)}"' for name, text in zip(family.labels, labels, strict=True)
        )
        self._lines[family].append(f"{{{self._site}{pairs}}} {_number(value)}")

    def _add_asset(self, view: AssetView, status: str) -> None:
        lines, kind = self._lines, view.config.kind
        asset = f'{{{self._site},asset="{_escaped(view.config.name)}"'
        labels = f'{asset},kind="{kind.kind}"'
        lines[Fixed.STATUS.value].append(f"{labels}}} {STATUSES.index(status)}")
        lines[Fixed.KNOWN.value].append(f"{labels}}} {int(not view.unknown)}")
        families = _result_families(kind.kind)
        for name, value in view.report.results.items():
            family, words = families[name]
            if words:
                lines[family] += [f'{labels},{name}="{word}"}} {int(word == value)}' for word in words]
            elif isinstance(value, dict):
                label = family.labels[-1]
                lines[family] += [
                    f'{labels},{label}="{_escaped(str(k))}"}} {_number(v)}' for k, v in value.items()
                ]
            else:
                lines[family].append(f"{labels}}} {_number(value)}")
        times, values = lines[Fixed.INPUT_TIME.value], lines[Fixed.INPUT_VALUE.value]
        for name, reading in view.latest.items():
            times.append(f'{asset},input="{name}"}} {reading.time:.0f}')
            if isinstance(reading.value, float) and name not in view.missing:
                values.append(f'{asset},input="{name}"}} {reading.value!r}')
        for name, reason in view.missing.items():
            lines[Fixed.INPUT_MISSING.value].append(f'{asset},input="{name}",reason="{reason}"}} 1')

    def _add_alarms(self) -> None:
        alarms = self._snapshot.alarms
        for alarm in alarms:
            self._add(Fixed.ALARM, alarm.active, alarm.asset, alarm.name, alarm.severity)
            self._add(Fixed.ALARM_STATE, 1, alarm.asset, alarm.name, alarm.severity, alarm.state)
        for severity in ("warning", "critical"):
            self._add(
                Fixed.ALARMS, sum(alarm.paging and alarm.severity == severity for alarm in alarms), severity
            )

    def _add_health(self, health: Health, queued: int) -> None:
        for name, link in self._snapshot.links.items():
            self._add(Fixed.SOURCE_UP, link.state == "up", name)
            self._add(Fixed.SOURCE_TROUBLES, len(health.source(name).troubles), name)
        for name, source in health.sources.items():
            self._add(Fixed.READINGS, source.readings, name)
            for reason, count in {"shed": 0, **source.rejected}.items():
                self._add(Fixed.REJECTED, count, name, reason)
            for notice, count in source.notices.items():
                self._add(Fixed.NOTICES, count, name, notice)
        for name, receiver in health.receivers.items():
            self._add(Fixed.NOTIFICATIONS, receiver.sent, name, "sent")
            self._add(Fixed.NOTIFICATIONS, receiver.failed, name, "failed")
            self._add(Fixed.RECEIVER_UP, not receiver.error, name)
        self._add(Fixed.QUEUE, queued)
        self._add(Fixed.JOURNAL_UP, not health.journal_error)
        self._add(Fixed.JOURNAL_SIZE, health.journal_bytes)
        self._add(Fixed.RELOAD_OK, not health.reload_error)
        self._add(Fixed.LOADED, health.loaded_at)
        self._add(Fixed.CLOCK_STEPS, health.clock_steps)
        self._add(Fixed.BUILD, 1, _VERSION)
