"""A kind of subsystem is one class and one entry in a list, and no other code knows of it."""

import pickle

import numpy as np
import pytest
import sympy as sp

import symmagnus as sm
from symmagnus.notation.space import Subsystem, kinds, numbered
from symmagnus.notation.space.named_operators import NamedOperator, Rank, subscripted
from symmagnus.operators.words import Local


class Clock(Subsystem):
    """The levels 0, …, d − 1, with the shift X|k⟩ = |k + 1⟩ and the phase Z|k⟩ = e^{2πik/d}|k⟩."""

    kind = "clock"
    examples = ("{ clock = 3 }",)

    @classmethod
    def declared(cls, name, declaration):
        match declaration:
            case {"clock": int(size)}:
                return [cls(name, numbered(size))]
        return []

    def operators(self):
        _, label = self.family
        for stem, terms in (("X", self._shift), ("Z", self._phase)):
            yield NamedOperator(Rank.GENERIC, subscripted([stem], "", self.name), terms)
            yield NamedOperator(Rank.BY_LABEL, subscripted([stem], label), terms)  # X_1 for c1

    def _shift(self):
        size = len(self.labels)
        return [(Local.ketbra((k + 1) % size, k), sp.S.One) for k in range(size)]

    def _phase(self):
        size = len(self.labels)
        angles = [2 * sp.pi * k / size for k in range(size)]
        return [(Local.ketbra(k, k), sp.cos(x) + sp.I * sp.sin(x)) for k, x in enumerate(angles)]


@pytest.fixture
def with_clocks(monkeypatch):
    monkeypatch.setattr(kinds, "KINDS", (*kinds.KINDS, Clock))


COUPLED = "w a† a + u (Z + Z†) + i v (Z - Z†) + (g X a† + h.c.)"
SHIFT, PHASE = np.roll(np.eye(3), 1, axis=0), np.diag(np.exp(2j * np.pi * np.arange(3) / 3))


def clock_energies(u, v):
    return u * (PHASE + PHASE.conj()) + 1j * v * (PHASE - PHASE.conj())


def coupled_by_numpy(w, u, v, g, size):
    a = np.diag(np.sqrt(np.arange(1, size)), 1)
    V = g * np.kron(SHIFT, a.T)
    return np.kron(np.eye(3), w * a.T @ a) + np.kron(clock_energies(u, v), np.eye(size)) + V + V.T


def coupled_to(oscillator):
    return sm.Model(COUPLED, subsystems={"c": {"clock": 3}, "a": oscillator})


@pytest.mark.filterwarnings("ignore:Truncation")
@pytest.mark.parametrize(("oscillator", "sizes"), [({"oscillator": 6}, None), ("oscillator", 6)])
def test_a_new_kind_gives_the_exact_energies(with_clocks, oscillator, sizes):
    values = {"w": 7.3, "u": 0.6, "v": 0.4, "g": 0.05}
    exact, states = np.linalg.eigh(coupled_by_numpy(**values, size=6))
    low = [6 * level + photons for level in range(3) for photons in range(3)]
    expected = exact[np.argmax(abs(states[low]), axis=1)]
    for order, tolerance in [(2, 1e-6), (4, 1e-9)]:
        H = sm.effective(coupled_to(oscillator), order).lambdify(sizes=sizes)(**values)
        np.testing.assert_allclose(np.diag(H)[low], expected, rtol=0, atol=tolerance)
    bare = np.diag(coupled_by_numpy(**values, size=6))[low]
    assert min(abs(bare - expected)) > 1e-5  # each shift is well beyond the tolerances


def test_a_lattice_of_a_new_kind_gives_the_exact_energies(with_clocks):
    text = r"\sum_j (u (Z_j + Z_j†) + i v (Z_j - Z_j†) + g (X_j X_{j+1}† + h.c.))"
    model = sm.Model(text, subsystems={"1..4": {"clock": 3}}, periodic=True)
    u, v, g = 1.0, 0.7, 0.001

    def on(site, matrix):
        return np.kron(np.kron(np.eye(3**site), matrix), np.eye(3 ** (3 - site)))

    V = sum(g * on(j, SHIFT) @ on((j + 1) % 4, SHIFT.T) for j in range(4))
    H = sum(on(j, clock_energies(u, v)) for j in range(4)) + V + V.T
    found = np.linalg.eigvalsh(sm.effective(model, 2).lambdify()(u=u, v=v, g=g))
    np.testing.assert_allclose(found, np.linalg.eigvalsh(H), rtol=0, atol=1e-7)


@pytest.mark.filterwarnings("ignore:the term .* holds no operator")
@pytest.mark.parametrize("size", [2, 3])
def test_a_new_kind_is_printed_in_ketbras_that_read_back(with_clocks, size):
    text = "w a† a + u (Z + Z†) + (g X a† + h.c.)"
    parts = {"c": {"clock": size}, "a": "oscillator"}
    result = sm.effective(sm.Model(text, subsystems=parts), 2)
    printed = str(result.operator())
    assert "|1⟩⟨1|_c" in printed
    again = sm.effective(sm.Model(printed, subsystems=parts), 1)
    values = {"w": 7.3, "u": 0.6, "g": 0.05}
    np.testing.assert_allclose(
        again.lambdify(sizes=3)(**values), result.lambdify(sizes=3)(**values), atol=1e-12
    )


def test_a_new_kind_is_shown(with_clocks, cli, write):
    table = '[subsystems]\nc = { clock = 3 }\na = "oscillator"'
    status, out, _ = cli("show", write(f'hamiltonian = "{COUPLED}"\n{table}'))
    assert status == 0
    assert "subsystems: c (clock, 3), a (oscillator, untruncated)" in out
    assert "g (|0⟩⟨2|_c + |1⟩⟨0|_c + |2⟩⟨1|_c) a†" in out


def test_a_new_kind_is_pickled(with_clocks):
    model = coupled_to("oscillator")
    opened = pickle.loads(pickle.dumps(model))
    assert str(sm.effective(opened, 2).operator()) == str(sm.effective(model, 2).operator())


def test_a_refusal_lists_the_kinds(request):
    def refusal():
        with pytest.raises(sm.ModelError) as caught:
            sm.Model("g X", subsystems={"c": "Clock"})
        return str(caught.value)

    *_, last = examples = [example for kind in kinds.KINDS for example in kind.examples]
    assert refusal().startswith('subsystems.c must be "qubit", "oscillator", ')
    assert all(example in refusal() for example in examples)
    request.getfixturevalue("with_clocks")
    assert refusal().endswith(f"{last} or {{ clock = 3 }}, not 'Clock'")


def test_a_new_kind_is_named_by_its_label(with_clocks):
    parts = {"c1": {"clock": 3}, "c2": {"clock": 3}}
    by_label = sm.Model("g (X_1 X_2† + h.c.)", subsystems=parts)
    by_name = sm.Model("g (X_c1 X_c2† + h.c.)", subsystems=parts)
    assert by_label.H == by_name.H != sp.zeros(9)


class StoredByVersion02:
    """Pickles as a `Subsystem` did when its kind was a field."""

    def __init__(self, state):
        self.state = state

    def __reduce__(self):
        return object.__new__, (Subsystem,), self.state


@pytest.mark.parametrize(
    "declaration", ["qubit", "oscillator", "electron", {"spin": 1}, {"levels": ["g", "e"]}]
)
def test_a_subsystem_of_version_0_2_opens_as_its_kind(declaration):
    fresh = kinds.declared_subsystems("c_1", declaration)[0]
    state = {"name": fresh.name, "kind": fresh.kind, "labels": fresh.labels, "spin": fresh.spin}
    opened = pickle.loads(pickle.dumps(StoredByVersion02(state)))
    assert opened == fresh
    assert (opened.family, opened.find("e")) == (fresh.family, fresh.find("e"))
    assert pickle.loads(pickle.dumps(opened)) == fresh
