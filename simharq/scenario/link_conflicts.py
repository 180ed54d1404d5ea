"""Checks of the keys that describe the links against each other."""

import math

from simharq.scenario import limits, radio
from simharq.scenario.problems import Problem, Problems
from simharq.scenario.settings import Settings, mean_snrs_db

_FADED = ("los", "k_factor_db", "snr_db", "fading", "correlation", "doppler_hz")


def hops(settings: Settings) -> Problems:
    network = settings.network
    given = [
        name for name in ("los", "k_factor_db", "outage", "snr_trace") if getattr(network, name)
    ]
    if given[:2] == ["los", "k_factor_db"]:
        yield Problem("network.los", "and network.k_factor_db say the same thing; keep one")
    elif len(given) > 1:
        yield Problem(
            f"network.{given[0]}", f"and network.{given[1]} both describe the hops; keep one"
        )
    elif not given:
        yield Problem("network.los", "is missing; list one line-of-sight share per hop")


def mean_snr(settings: Settings) -> Problems:
    network, has_radio = settings.network, radio.is_given(settings.radio)
    if network.outage or network.snr_trace:
        return
    if not has_radio and network.snr_db is None:
        yield Problem("network.snr_db", "is missing; add it, or a link budget under [radio]")
    elif has_radio and network.snr_db is not None:
        yield Problem("network.snr_db", "and [radio] both give the SNR; keep one")
    elif has_radio:
        missing = [name for name in radio.REQUIRED if getattr(settings.radio, name) is None]
        yield from (
            Problem(f"radio.{name}", "is missing; it has no default, so add it") for name in missing
        )
        if (
            not missing
            and settings.hops
            and abs(worst := max(mean_snrs_db(settings) or [0], key=abs)) > limits.SNR_DB
        ):
            yield Problem("radio", f"gives an SNR of {worst:.0f} dB; the limit is ±{limits.SNR_DB}")


def measured(settings: Settings) -> Problems:
    """What a measurement has in it already."""
    network = settings.network
    if not (network.outage or network.snr_trace):
        return
    key = "network.outage" if network.outage else "network.snr_trace"
    names = (*_FADED, *(("rate", "blocklength", "bler", "payload_bits") if network.outage else ()))
    extra = [
        f"network.{name}"
        for name in names
        if getattr(network, name) != type(network).model_fields[name].default
    ]
    extra += ["radio"] * radio.is_given(settings.radio)
    extra += ["protocol.combining"] * bool(
        network.outage and settings.protocol.combining != "chase"
    )
    extra += [
        f"script[{n}].gain" for n, rule in enumerate(settings.script, 1) if rule.gain is not None
    ]
    yield from (
        Problem(other, f"means nothing beside {key}, which is measured; remove it")
        for other in extra
    )
    if sum(trace.times_ns.size for trace in network.snr_trace or ()) > limits.TRACE_SAMPLES:
        yield Problem(key, f"has over {limits.TRACE_SAMPLES:,} samples in all, which is the limit")


def fading(settings: Settings) -> Problems:
    network = settings.network
    for kind, name, what in (
        ("correlated", "correlation", "one, 0 to 1"),
        ("doppler", "doppler_hz", "it"),
    ):
        if network.fading == kind and getattr(network, name) is None:
            yield Problem(f"network.{name}", f"is missing; {kind} fading needs {what}")
        if network.fading != kind and getattr(network, name) is not None:
            yield Problem(
                f"network.{name}",
                f'means nothing under {network.fading} fading; remove it or set fading = "{kind}"',
            )


def curve(settings: Settings) -> Problems:
    network = settings.network
    if not network.bler:
        return
    if network.blocklength:
        yield Problem(
            "network.blocklength", "and network.bler both say when a copy decodes; keep one"
        )
    if network.rate != 1:
        yield Problem(
            "network.rate", "means nothing beside network.bler, whose code has its own; remove it"
        )
    if settings.protocol.combining == "incremental":
        yield Problem(
            "protocol.combining",
            "incremental cannot use network.bler: one code's curve is some 30% too "
            "hopeful for it; use chase",
        )


def blocklength(settings: Settings) -> Problems:
    length, rate = settings.network.blocklength, settings.network.rate
    lowest_rate = min(rate) if isinstance(rate, tuple) else rate
    if length is not None and lowest_rate <= math.log2(length) / (2 * length):
        yield Problem(
            "network.blocklength",
            f"{length} is too short for rate {lowest_rate:g}: the normal approximation would "
            "decode pure noise; raise either until rate > log2(L) / (2L)",
        )
