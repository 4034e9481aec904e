"""Insulation and fire hazard."""

from deploy.grafana.panels import (
    CALM,
    CHANCE,
    CRITICAL,
    MEGOHMS,
    SECONDS,
    WARNING,
    Figure,
    board,
    table,
    trend,
)
from deploy.grafana.queries import (
    NOT_SET,
    bottom,
    coded,
    headline,
    highest,
    lowest,
    status,
    top,
)
from reliad.models.insulation.index import DRY_ABSORPTION, MINIMUM_RESISTANCE, SOUND_POLARIZATION


def insulation():
    kinds, cable, fire = "insulation|fire_hazard", "insulation", "fire_hazard"
    grade = coded("Grade", "grade", cable, {"bad": CRITICAL, "suspect": WARNING, "good": CALM})
    low = (CRITICAL, MINIMUM_RESISTANCE, CALM)
    soon = (WARNING, 30 * 86400, CALM)  # the default trend_warning
    faults = highest("fault_fire_probability", fire, labels="site, asset, fault")
    return board(
        "insulation",
        "insulation and fire",
        kinds,
        *headline(
            kinds,
            (
                Figure("Lowest resistance", f"min({lowest('resistance', cable)})", MEGOHMS, 2, low),
                "After any temperature correction. Its colour goes by the default minimum.",
            ),
        ),
        table(
            "Insulation",
            "The grade follows each asset's own limits; the colours of numbers follow the defaults.",
            status(cable),
            grade,
            Figure("Resistance", lowest("resistance", cable), MEGOHMS, 2, low),
            Figure(
                "Absorption ratio",
                lowest("absorption_ratio", cable),
                decimals=2,
                colours=(WARNING, DRY_ABSORPTION, CALM),
                absent=NOT_SET,
            ),
            Figure(
                "Polarization index",
                lowest("polarization_index", cable),
                decimals=2,
                colours=(CRITICAL, SOUND_POLARIZATION, CALM),
                absent=NOT_SET,
            ),
            Figure("Relative risk", highest("relative_risk", cable), decimals=2),
            Figure(
                "Time to the limit", lowest("time_to_limit_seconds", cable), SECONDS, 1, soon, absent=NOT_SET
            ),
        ),
        trend(
            Figure("Resistance", bottom("resistance", cable), MEGOHMS, colours=low),
            "The lowest 20. The line is the default minimum.",
            log=True,
        ),
        trend(
            Figure("Short-circuit index", top("short_circuit_index", cable), CHANCE, 2),
            "The highest 20. It ranks objects, and is no forecast.",
            log=True,
        ),
        table(
            "Fire hazard",
            "Yearly probabilities. They rank objects, and are no forecast.",
            status(fire),
            Figure("Fire probability", highest("fire_probability", fire), CHANCE, 2),
            Figure("With a residual current device", highest("fire_probability_with_rcd", fire), CHANCE, 2),
            width=12,
        ),
        trend(
            Figure("Fire probability by type of fault", f"topk(20, {faults})", CHANCE, 2),
            "Yearly. The highest 20.",
            "{{site}} {{asset}} {{fault}}",
            log=True,
        ),
    )
