"""Seeded models in numbers, from well-separated to resonant, for the tests that hold for all."""

import numpy as np

import symmagnus as sm
from tests.routes.routes import ROUTES, Case


def spread(random, low, high):
    """A number of either sign, whose logarithm is uniform."""
    size = np.exp(random.uniform(np.log(low), np.log(high)))
    return float(f"{size * random.choice([-1, 1]):.3g}")


def levels(random):
    """Three to five levels, in which two may be close and any coupling may be tiny."""
    count = int(random.integers(3, 6))
    names = "gfehk"[:count]
    energies = [0, *(round(k + random.uniform(-0.3, 0.3), 3) for k in range(1, count))]
    if random.random() < 0.6:
        energies[1] = spread(random, 1e-4, 0.2)
    pairs = [(r, c) for r in range(count) for c in range(r) if r == 2 or random.random() < 0.5]
    couplings = [
        f"({spread(random, *((1e-6, 1e-3) if pair == (1, 0) else (0.01, 0.3)))})"
        f" |{names[pair[0]]}><{names[pair[1]]}|"
        for pair in pairs
    ]
    H0 = " + ".join(f"({x}) |{name}><{name}|" for name, x in zip(names, energies, strict=True))
    order = int(random.integers(1, 5))
    V = f"({' + '.join(couplings)} + h.c.)"
    return Case(H0, V, {"x": {"levels": list(names)}}, "|g><e|", order)


def driven(random):
    """Some levels with one more coupling, which is driven near some multiple of its gap."""
    case = levels(random)
    tone = round(2 / random.integers(1, 4) + spread(random, 0.003, 0.5), 3)
    drive = f"({spread(random, 0.005, 0.2)}) cos({abs(tone)} t) (|e><g| + h.c.)"
    return Case(case.H0, f"{case.V} + {drive}", case.subsystems, case.jump, min(case.order, 3))


def qubits(random):
    """Two to five qubits, which each meet a last one far above them, and each other weakly."""
    count = int(random.integers(2, 6))
    base = spread(random, 1e-3, 0.3)
    energies = [round(base + spread(random, 1e-3, 0.2), 5) for _ in range(count - 1)]
    H0 = " + ".join(f"({x}) Z_{k}" for k, x in enumerate([*energies, 1], 1))
    terms = [
        f"({spread(random, 0.01, 0.3)}) {random.choice(['X', 'Z'])}_{k} X_{count}"
        for k in range(1, count)
    ]
    order = int(random.integers(1, 4))
    return Case(H0, " + ".join(terms), {f"1..{count}": "qubit"}, "sigma_minus_1", order)


FAMILIES = {family.__name__: family for family in (levels, driven, qubits)}


def case_of(family, seed):
    return FAMILIES[family](np.random.default_rng([seed, len(family)]))


def pumped(random):
    """Two ground levels, coupled through a third that decays fast, perhaps by a second tone."""
    p, q, beat = spread(random, 0.02, 0.4), spread(random, 0.02, 0.4), spread(random, 1e-3, 1)
    tone = f"exp(i ({beat}) t)" if random.random() < 0.5 else "1"
    V = f"(({p}) |e><g| + ({q}) {tone} |e><f| + h.c.)"
    jumps = [f"{abs(spread(random, 0.2, 2))} D[|{name}><e|]" for name in "gf"]
    keys = {"levels": ["g", "f", "e"], "relevant": ["g", "f"], "slow": [], "jumps": jumps}
    return sm.Model(f"({spread(random, 0.1, 2)}) |e><e| + {V}", **keys), int(random.integers(2, 5))


def echoed(random):
    """Two spins in fields of their own, under a cycle of pulses about two axes."""
    terms = [f"({spread(random, 0.003, 0.5)}) {x}" for x in ("Z_1", "X_1", "Z_2", "Z_1 Z_2")]
    pulses = [f"pi/2 ({axis}_1 + {axis}_2)" for axis in random.choice(["X", "Y"], 2)] * 2
    steps = [step for pulse in pulses for step in ({"duration": 1}, {"pulse": pulse})]
    model = sm.Model(" + ".join(terms), subsystems={"1..2": "qubit"}, sequence=steps)
    return model, int(random.integers(1, 4))


def on_a_mode(random):
    """A qubit that is coupled to an untruncated oscillator, with its counter-rotating terms."""
    gap, coupling = 1 + abs(spread(random, 0.05, 2.5)), spread(random, 0.005, 0.2)
    H = f"a† a + {gap:.3f}/2 sigma_z + ({coupling}) sigma_x (a + a†)"
    return sm.Model(H, subsystems={"q": "qubit", "a": "oscillator"}), int(random.integers(2, 5))


def _by_route(family, route):
    def build(random):
        case = family(random)
        return ROUTES[route](case), case.order

    return build


KINDS = {
    "levels": _by_route(levels, "matrices"),
    "driven": _by_route(driven, "matrices"),
    "qubits": _by_route(qubits, "matrices"),
    "dressed": _by_route(levels, "dressed"),
    "floats": _by_route(levels, "floats"),
    "weak decay": _by_route(levels, "decay"),
    "pumped": pumped,
    "echoed": echoed,
    "on a mode": on_a_mode,
}


def model_of(kind, seed):
    """A model of any route, and the order to derive."""
    return KINDS[kind](np.random.default_rng([seed, list(KINDS).index(kind)]))
