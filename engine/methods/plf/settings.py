from engine.methods.declaration import Setting
from engine.methods.ratings import EMERGENCY, RATING_SCALE
from engine.network.failures import DefaultRates

_RATES = DefaultRates()


def _share(name: str, label: str, default: float, meaning: str) -> Setting:
    return Setting(name, label, float, default, meaning, minimum=0, maximum=1, advanced=True)


def _choice_of_lines(prefix: str) -> tuple[Setting, ...]:
    title = prefix.capitalize()
    return (
        Setting(
            f"{prefix}_min_kv",
            f"{title} from",
            float,
            0.0,
            "Only lines with both ends at this voltage or above.",
            "kV",
            0,
            advanced=True,
        ),
        Setting(
            f"{prefix}_areas",
            f"{title} areas",
            str,
            "",
            "Only lines with an end in one of these, separated by commas.",
            advanced=True,
        ),
        Setting(
            f"{prefix}_lines", f"{title} lines", str, "", "Only these, as 7-8-1, separated by commas.", advanced=True
        ),
    )


SETTINGS = (
    Setting(
        "line_outage_order",
        "Lines out at once",
        int,
        0,
        "0 keeps all lines in; 1 to 3 study N-1 to N-3.",
        choices=(0, 1, 2, 3),
    ),
    Setting(
        "shedding",
        "Load shedding",
        str,
        "none",
        "How to find the load that overloads cost: not at all, by the quick heuristic, or by linear programme.",
        choices=("none", "heuristic", "lp"),
    ),
    Setting(
        "network_model",
        "Network model",
        str,
        "dc",
        "dc is lossless; ac adds losses and voltages.",
        choices=("dc", "ac"),
    ),
    RATING_SCALE,
    _share("probability_cutoff", "Probability cut-off", 8.17e-6, "Outages whose rates multiply to less are skipped."),
    _share("coupling_cutoff", "Coupling cut-off", 0.03, "Lines coupled by less than this share are taken as apart."),
    EMERGENCY,
    *_choice_of_lines("monitored"),
    *_choice_of_lines("outaged"),
    _share("line_outage_rate", "Line outage rate", _RATES.line, "For a line of no length with no data of its own."),
    _share(
        "line_outage_rate_per_mile", "Added for each mile", _RATES.line_per_mile, "For a line with no data of its own."
    ),
    _share(
        "transformer_outage_rate",
        "Autotransformer outage rate",
        _RATES.autotransformer,
        "For one with no data of its own.",
    ),
    _share(
        "common_outage_rate_per_mile",
        "Common structure, each mile",
        _RATES.common_per_mile,
        "For a group with no rate.",
    ),
    Setting(
        "outage_step_ups",
        "Outage step-ups",
        bool,
        False,
        "Give generator step-up transformers the line rate.",
        advanced=True,
    ),
    Setting(
        "shedding_areas",
        "Shedding areas",
        str,
        "areas",
        "What sheds load as one. groups needs a zone_groups table.",
        choices=("areas", "zones", "groups", "buses"),
        advanced=True,
    ),
    Setting(
        "samples",
        "Samples",
        int,
        4000,
        "States solved by lp when there are too many to enumerate.",
        minimum=200,
        maximum=1e7,
        advanced=True,
    ),
    Setting(
        "seed", "Random seed", int, 1, "For the sampled linear programme.", minimum=0, maximum=2**31 - 1, advanced=True
    ),
    Setting(
        "screening",
        "Screening",
        bool,
        True,
        "Skip lines that a bound proves safe. Off, it is only slower.",
        advanced=True,
    ),
)
