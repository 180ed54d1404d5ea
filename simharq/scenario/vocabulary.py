"""The field's usual words for what a scenario calls otherwise, or does not have."""

import re
from collections.abc import Collection, Mapping

_BUDGET = "use protocol.q for each hop's attempts, or protocol.q_sum for their sum"
_FIRST_COUNTS = "a budget counts the first attempt"
_MICROSECONDS = 'a bare number counts microseconds, so write the unit in the value: "5 ms"'
_NONE = "there is no such key"

_KEYS = {
    "max_retransmissions retransmissions retransmission max_retransmission num_retransmissions "
    "retries max_retries num_retries retry retry_limit max_retx retx max_harq_retx": (
        f"{_BUDGET}; {_FIRST_COUNTS}, so 3 retransmissions are a q of 4"
    ),
    "max_harq max_harq_tx harq_rounds max_rounds rounds attempts max_attempts transmissions "
    "max_transmissions max_tx budget budgets": f"{_BUDGET}; {_FIRST_COUNTS}",
    "bundle bundles bundling tti_bundling rep_k repk": "use protocol.repetitions",
    "discard discard_timer drop_late expire": "use protocol.expiry = true",
    "packet_size payload payload_bytes tbs": "use network.payload_bits, in bits",
    "snr mean_snr avg_snr average_snr snr_linear gamma esn0 esn0_db": (
        "use network.snr_db, the mean SNR in dB"
    ),
    "sinr sinr_db sir interference": (
        "use network.snr_db, in dB; hops do not interfere, so interference can only count as noise"
    ),
    "ebn0 ebn0_db ebno": "use network.snr_db, which is per channel use: Eb/N0 + 10·log10(rate)",
    "power tx_power": "use radio.tx_power_dbm",
    "noise noise_power noise_figure": "use radio.noise_figure_db and radio.bandwidth_mhz",
    "distance": "use radio.distance_m",
    "frequency carrier frequency_ghz fc": "use radio.carrier_ghz",
    "shadowing": f"{_NONE}; take a margin off radio.gain_db",
    "latency_budget delay_budget packet_delay_budget pdb latency max_latency max_delay "
    "delay_bound ttl": f"use timing.deadline, which is end to end; {_MICROSECONDS}",
    "mcs modulation code_rate coding_rate spectral_efficiency": (
        "give the code's curve as network.bler, which also reads Sionna's tables by mcs; or give "
        "network.rate, the code rate times the bits per symbol"
    ),
    "bandwidth": "use radio.bandwidth_mhz",
    "bitrate data_rate rate_bps rate_mbps": (
        f"{_NONE}; give a copy's time on air as timing.transmission, and the bits per channel use "
        "as network.rate"
    ),
    "trace trace_file channel_trace gains network.gain": "use network.snr_trace",
    "arrival_rate packet_rate lambda load traffic.rate": (
        "use traffic.interval, the mean time between packets and so 1 / rate, with traffic.kind; "
        + _MICROSECONDS
    ),
    "period interarrival interarrival_time": f"use traffic.interval; {_MICROSECONDS}",
    "buffer buffer_size queue queue_size queue_length queue_limit": (
        "use traffic.queue_capacity, which leaves out the packet that is being sent"
    ),
    "k k_factor rician_k rice_factor rician rice": (
        "use network.k_factor_db, in dB, or network.los, which is K / (1 + K)"
    ),
    "rayleigh": "Rayleigh fading is a network.los of 0",
    "doppler speed velocity coherence_time": 'use network.doppler_hz, with fading = "doppler"',
    "rho": 'use network.correlation, between one attempt and the next, with fading = "correlated"',
    "hops num_hops n_hops nodes relays": f"{_NONE}; network.los has one entry for each hop",
    "per ber error_rate packet_loss loss_rate network.loss": (
        "use network.outage for measured losses, or network.bler for a code's curve; feedback.loss "
        "is for ACKs and NACKs alone"
    ),
    "harq_type arq": "use protocol.combining and protocol.q",
    "harq_processes num_harq_processes window": 'use protocol.harq = "parallel"',
    "timeout rto": "use timing.ack_timeout at the sender, or timing.nack_timeout at the receiver",
    "ack ack_delay nack_delay feedback_delay feedback.delay": (
        "use timing.nack, the time that an ACK or a NACK takes"
    ),
    "rtt harq_rtt": f"{_NONE}; a round trip is timing.transmission + processing + nack",
    "tti slot_duration numerology scs": "use timing.slot",
    "slotframe slotframe_length": "use timing.frame, in slots",
    "propagation propagation_delay": f"{_NONE}; add it to timing.transmission and to timing.nack",
    "num_packets n_packets samples trials iterations": "use run.packets",
    "duration sim_time simulation_time": f"{_NONE}; a run is as long as run.packets",
    "reliability target_pdv": f"{_NONE}; `simharq plan` takes 1 − reliability as --target-pdv",
    "channel": "the channel's keys are under [network]",
}

_WHAT_FADING_IS = "network.fading says how the gain changes between attempts"
# By one of the choices among which the word is out of place.
_CHOICES = {
    "slow": {
        "rayleigh": f"Rayleigh fading is a network.los of 0, and {_WHAT_FADING_IS}",
        "rician rice ricean": f"give network.los or network.k_factor_db; {_WHAT_FADING_IS}",
        "awgn none no off": "a hop without fading has a network.los of 1",
        "nakagami lognormal shadowing weibull": "only Rician fading is modelled, by network.los",
        "block block-fading": "use 'slow' if a block spans a packet's attempts, 'fast' if just one",
        "quasi-static static": "use 'slow', which draws one gain for each packet and hop",
        "iid independent uncorrelated": "use 'fast'",
        "jakes clarke": "use 'doppler'",
        "ar1 gauss-markov": "use 'correlated', a first-order autoregression",
    },
    "chase": {
        "cc cc-harq harq-cc chase-combining mrc": "use 'chase'",
        "ir ir-harq harq-ir incremental-redundancy type-2 type-ii": "use 'incremental'",
        "arq type-1 type-i no off": "use 'none' if the receiver discards failed copies",
    },
    "fully-cumulative": {
        "cumulative fully full": "use 'fully-cumulative'",
        "semi-cumulative listening one-hop": (
            "'one-hop-listening' hands on only what the hop before left of its own q"
        ),
    },
    "poisson": {
        "exponential memoryless": "use 'poisson'",
        "cbr constant deterministic": "use 'periodic'",
        "trace": "use 'times', and list them in traffic.times",
        "saturated full-buffer": "use 'periodic' with a short interval and a queue_capacity",
    },
    "uniform": {"equal even": "use 'uniform'", "best optimum opt": "use 'optimal'"},
    "snr-db": {
        "snr sinr": "use 'snr_db'",
        "latency latency-budget delay": "use 'deadline'",
        "alpha": "use 'crypto_alpha'",
        "power tx-power": "use 'tx_power_dbm'",
    },
}


def advice_on_key(heading: str, name: str, keys: Mapping[str, str]) -> str | None:
    """``keys`` gives the dotted key of each setting's name."""
    if advice := _look_up(f"{heading}.{name}", _KEYS) or _look_up(name, _KEYS):
        return advice
    stem = re.sub(r"_([mnuµ]?s|sec)$", "", name)
    if stem == name:
        return None
    if keys.get(stem, "").startswith(("timing.", "traffic.interval", "traffic.times")):
        return f"use {keys[stem]}; {_MICROSECONDS}"
    return _look_up(stem, _KEYS)


def advice_on_choice(word: str, options: Collection[str]) -> str | None:
    return next((_look_up(word, _CHOICES[one]) for one in options if one in _CHOICES), None)


def _look_up(word: str, advice: Mapping[str, str]) -> str | None:
    """However the word's parts are joined, so that maxRetries is max_retries."""
    wanted = _joined(word)
    return next((text for words, text in advice.items() if wanted in _joined(words).split()), None)


def _joined(words: str) -> str:
    return words.replace("_", "").replace("-", "")
