"""A QobjEvo means what QuTiP evaluates it to, and dims that clash are refused."""

import numpy as np
import pytest
import qutip as qt
import sympy as sp
from qutip.core.coefficient import norm

import symmagnus as sm

pytestmark = pytest.mark.filterwarnings("ignore:.*cython")

Z, X, Y, UP = qt.sigmaz(), qt.sigmax(), qt.sigmay(), qt.sigmap()
ARGS = {"g": 0.1, "w": 0.3, "h": 0.2, "v": 0.5, "c": 0.1 + 0.2j, "I": 0.3, "e": 2, "Δ": 0.4}


@pytest.fixture(autouse=True)
def uncompiled():
    """Where Cython is installed, QuTiP would take seconds to compile each text."""
    with qt.CompilationOptions(use_cython=False):
        yield


def evolving(operator, text, **args):
    return qt.QobjEvo([operator, text], args=ARGS | args)


def assert_same(H, **options):
    model = sm.Model(H, **options)
    for t in (0.0, 0.7, 2.3):
        values = {**model._statement.requests.values, "t": t}
        found = model.H.xreplace({x: values[x.name] for x in model.H.free_symbols})
        np.testing.assert_allclose(np.array(found, complex), H(t).full(), atol=1e-14)
    return model


@pytest.mark.parametrize(
    "text",
    [
        "g*np.cos(w*t)",
        "real(g*exp(1j*w*t))",
        "imag(c*exp(-1j*w*t))",
        "(c*np.exp(1j*w*t)).real",
        "c*exp(-1j*w*t) + c.conjugate()*exp(1j*w*t)",
        "g*t",
        "-g * t**2 / 2",
        "I*e**2*cos(2*pi*Δ*t)",
        "norm(c)*abs(c)*sin(np.pi*t/7)",
        "g*np.sinc(h)*log10(v)*np.arctan(t)",
        "spe.jv(1, h)*spe.erfc(t)*np.e",
        "1e-2*exp(-(t - 1.5)**2/(2*v**2))*cos(w*t + 0.25)",
        "g/cosh(t)/2",
        "g",
    ],
)
def test_text_is_read_as_python(text):
    assert_same(Z + evolving(X, text))


def test_constants_sums_products_and_adjoints_are_read():
    drive = evolving(UP, "c*exp(-1j*w*t)")
    shape = qt.coefficient("c*tanh(t)", args=ARGS)
    for H in (
        qt.QobjEvo([Z, [X, 0.1]]),
        Z + drive + drive.dag(),
        qt.QobjEvo([Z, [X, "g*cos(w*t)"], [X, "h*cos(v*t)"]], args=ARGS),
        Z + (drive + drive.dag()) * qt.coefficient("exp(-t**2)"),
        Z + drive.dag() * drive,
        Z + qt.QobjEvo([X, norm(shape)]),
        Z + evolving(X, "g[1]*cos(t)", g=[0.5, 0.25]),
        qt.tensor(Z + drive + drive.dag(), qt.num(3)),
    ):
        assert_same(H)


def test_text_that_cython_has_compiled_is_read():
    pytest.importorskip("Cython")
    pytest.importorskip("filelock")
    with qt.CompilationOptions(use_cython=True):
        drive = evolving(UP, "2.5*g*c*exp(-1j*w*t)", w=3)
    assert type(drive.to_list()[0][1]).__name__ == "StrCoefficient"
    assert set(assert_same(Z + drive + drive.dag()).symbols) == {"c", "g", "w"}


def test_an_arg_must_fit_the_symbol_of_its_name():
    c, g = sp.Symbol("c", real=True), sp.Function("g")(sp.Symbol("t"))
    with pytest.raises(sm.ModelError, match="c is declared real"):
        sm.Model([[Z, c], evolving(X, "real(c)")])
    with pytest.raises(sm.ModelError, match="both a constant and a function"):
        sm.Model([[Z, g], evolving(X, "g")])


def test_each_part_keeps_its_own_args():
    H = Z + evolving(X, "h*g*cos(w*t)") + evolving(Y, "h*g*cos(w*t)", g=0.2, w=0.7)
    assert list(assert_same(H).symbols) == ["h"]
    assert_same(Z + evolving(X, "g*cos(w*t)") + evolving(X, "g*cos(w*t)", w=0.7))
    assert_same(Z + evolving(X, "g*cos(t)", t=2.0) + evolving(Y, "h*t"))


def test_args_are_symbols_with_default_values():
    H = Z + evolving(X, "g*cos(w*t)")
    for values, g in ((None, 0.1), ({"g": 0.05}, 0.05)):
        eff = sm.effective(sm.Model(H, values=values, slow=[]), 2)
        shift = g**2 / 4 * (1 / 1.7 + 1 / 2.3)
        assert eff.to_qutip()[0, 0] == pytest.approx(1 + shift)


def test_a_symbol_is_complex_if_its_value_or_the_model_says_so():
    drive = evolving(UP, "g*c*h*exp(-1j*w*t)")
    symbols = sm.Model(Z + drive + drive.dag(), complex=["h"]).symbols
    assert {name for name, x in symbols.items() if not x.is_real} == {"c", "h"}
    written = qt.QobjEvo([Z, [UP, "g"], [UP.dag(), "conj(g)"]], args=ARGS)
    assert not sm.Model(written).symbols["g"].is_real
    with pytest.raises(sm.ModelError, match="Hermitian"):
        sm.Model(Z + evolving(X, "c*cos(w*t)"))


def test_it_shares_names_with_the_rest_of_the_model():
    g, s = sp.symbols("g s")
    model = sm.Model([[Z, g], evolving(X, "g*cos(w*t)"), [Y, "w"]], time=s)
    assert set(model.symbols) == {"g", "w"}
    assert model.H[0, 1].subs({g: 2, s: 0, model.symbols["w"]: 1}) == 2 - sp.I
    detuned = sm.Model(evolving(Z, "Δ") + evolving(X, "g"), abbreviations={"Δ": "u - v"})
    assert set(detuned.symbols) == {"g", "u", "v"}
    H0 = evolving(Z, "v")
    assert sm.Model(H0 + evolving(X, "g"), H0=H0).H0[0, 0].name == "v"
    listed = sm.Model([Z, [X, qt.coefficient("g*cos(w*t)", args=ARGS)]])
    assert set(listed.symbols) == {"g", "w"}


def test_a_function_among_the_args_is_an_unknown_envelope():
    drive = evolving(UP, "f(t)", f=np.tanh)
    f = sm.Model(Z + drive + drive.dag()).symbols["f"]
    assert (str(f), f.is_real) == ("f(t)", None)


def test_computed_floats_take_a_qobjevo():
    energies, x = np.sqrt(np.arange(10) + np.pi), qt.position(10)
    H = qt.qdiags(energies, 0) + qt.QobjEvo([x, "g*np.cos(w*t)"], args={"g": 0.01, "w": 2})
    shift = -(0.01**2) / 8 * sum(1 / (energies[1] - energies[0] + w) for w in (2, -2))
    eff = sm.effective(sm.Model(H, cutoff=1e-3, values={"g": 0.01}), 2)
    assert eff.to_qutip()[0, 0] - energies[0] == pytest.approx(shift)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: evolving(X, "g*(t > 1)"), "is a step"),
        (lambda: evolving(X, "g*(t % 2)"), "t % 2 has no closed form"),
        (lambda: evolving(X, "spe.gammaln(1 + t)"), "no closed form"),
        (lambda: evolving(X, "f(2*t)", f=np.tanh), r"only stand as f\(t\)"),
        (lambda: evolving(X, "f(t)", f=np.sin) + evolving(Y, "f(t)", f=np.cos), "two parts"),
        (lambda: evolving(X, "g", g=qt.SESolver.ExpectFeedback(Z, default=0.0)), "fed back"),
        (lambda: qt.QobjEvo([X, np.ones(5)], tlist=np.arange(5.0)), "pass the list"),
        (lambda: qt.QobjEvo(lambda t: X * t), "pass the list"),
    ],
)
def test_what_has_no_closed_form_is_refused(make, message):
    with pytest.raises(sm.ModelError, match=message):
        sm.Model(Z + make())


a, s = qt.tensor(qt.qeye(2), qt.destroy(3)), qt.tensor(qt.destroy(2), qt.qeye(3))
COUPLED = a.dag() * a + 0.1 * (a.dag() * s + a * s.dag())
SWAPPED = qt.tensor(qt.num(3), qt.qeye(2))
TEXT = "a† a + 0.1 (a† sigma_minus + h.c.)"
PARTS = {"q": "qubit", "a": {"oscillator": 3}}
LARGE = qt.tensor(qt.qdiags(np.exp([0.1, 0.5, 1.3]), 0), qt.qeye(4))


@pytest.mark.parametrize(
    "call",
    [
        lambda: sm.Model(COUPLED, jumps=[SWAPPED]),
        lambda: sm.Model(COUPLED, jumps=[(0.1, SWAPPED)]),
        lambda: sm.Model(COUPLED, jumps=[{"operator": SWAPPED}], levels=6),
        lambda: sm.Model(COUPLED.full(), jumps=[a, SWAPPED]),
        lambda: sm.Model(TEXT, subsystems=PARTS, jumps=[SWAPPED]),
        lambda: sm.Model(COUPLED, H0=SWAPPED),
        lambda: sm.Model(COUPLED, H0=[[SWAPPED, 2]]),
        lambda: sm.Model(TEXT, subsystems=PARTS, H0=SWAPPED),
        lambda: sm.Model(LARGE, H0=qt.Qobj(LARGE.full(), dims=[[4, 3]] * 2)),
        lambda: sm.Model(SWAPPED, subsystems=PARTS),
        lambda: sm.Model(qt.QobjEvo(SWAPPED), subsystems=PARTS),
        lambda: sm.Model(COUPLED, sequence=[{"duration": 1}, {"pulse": SWAPPED}]),
        lambda: sm.Model(
            COUPLED, sequence=[{"repeat": 2, "steps": [{"duration": 1, "add": SWAPPED}]}]
        ),
        lambda: sm.effective(sm.Model(COUPLED), 2).dressed(SWAPPED),
        lambda: sm.effective(sm.Model(TEXT, subsystems=PARTS), 1).operator().coefficient(SWAPPED),
        lambda: sm.fidelity(COUPLED, SWAPPED, [0]),
        lambda: sm.fidelity([COUPLED, SWAPPED], np.eye(6), [0]),
        lambda: sm.adiabatic_elimination(qt.Qobj(np.eye(6), dims=[[2, 3], [3, 2]]), [0]),
        lambda: sm.markov_approximation(qt.Qobj(np.eye(6), dims=[[2, 3], [3, 2]]), [0]),
    ],
)
def test_dims_that_clash_are_refused(call):
    with pytest.raises(sm.ModelError, match="the dims"):
        call()


def test_a_superoperator_is_no_propagator():
    with pytest.raises(sm.ModelError, match="superoperator"):
        sm.fidelity(qt.to_super(X), np.eye(4), [0])


def test_dims_that_say_less_pass():
    eff = sm.effective(sm.Model(COUPLED), 2)
    assert eff.dressed(qt.Qobj(a.full())).matrix() == eff.dressed(a).matrix()
    joined = qt.tensor(qt.num(4), qt.qeye(3))
    model = sm.Model(joined, subsystems={"p": "qubit", **PARTS})
    np.testing.assert_array_equal(np.array(model.H, complex), joined.full())
