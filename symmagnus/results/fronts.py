"""Effective and Window: what a user holds."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial, reduce
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symmagnus.algebra.budget import DEFAULT_MAX_TERMS
from symmagnus.checks.smallness import sidebands_missed, warn_of_sidebands
from symmagnus.checks.truncation import Sizes
from symmagnus.emit.code.functions import Function
from symmagnus.emit.code.qobj import to_qobj
from symmagnus.emit.code.solver_args import SolverArgs
from symmagnus.errors import ModelError
from symmagnus.findings import warn
from symmagnus.model.inputs.schema import in_gauge
from symmagnus.model.pauli import pauli_strings, pauli_weights
from symmagnus.operators.matrix.entries import Weight, Weights, completed
from symmagnus.operators.matrix.harmonics import Position
from symmagnus.operators.strings.layout import UNIT
from symmagnus.operators.strings.pulses import alone, simplest
from symmagnus.picture.choice import picture_for
from symmagnus.results import collapse_operators
from symmagnus.results import jumps as jump_forms
from symmagnus.results.derivation.derivation import Derivation, derivation_for
from symmagnus.results.model import Model, dense, picture_of
from symmagnus.results.notebook import typeset
from symmagnus.results.operator_front import Operator, matrix_of
from symmagnus.results.operator_sources import FromTerms
from symmagnus.results.operators import ResultOperators
from symmagnus.runtime.evaluation import Array


class _Expansion:
    """What the limit and the window share.

    Attributes
    ----------
    model, order
        What was expanded, and how far.
    time
        The symbol of the time: the model's own, or else `t`.
    """

    _series: str

    def __init__(self, model: Model, order: int, *, max_terms: int = DEFAULT_MAX_TERMS) -> None:
        self._picture = picture_of(model)
        self._inner = derivation_for(self._picture, order, max_terms)
        self.model, self.order, self.time = model, self._inner.order, self._picture.time

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), max_terms=self._inner.max_terms), (self.model, self.order)

    @property
    def levels(self) -> tuple[str, ...]:
        """The label of each row: the model's levels, less those that fast jumps empty."""
        return self._matrices().labels

    def term(self, order: int, frame: str = "lab") -> sp.Matrix:
        """The term of one order. Order 0 is H₀, less the frame's own rotation."""
        return self._matrix(self._matrices().formulas(self._series, self._checked(order, 0), frame))

    def hamiltonian(self, frame: str = "lab") -> sp.Matrix:
        """All orders summed, order 0 included."""
        parts = self._matrices().described(self._series, "", frame, self.order).summed()
        return self._matrix({position: sp.Add(*values) for position, values in parts.items()})

    def entry(self, row: Any, column: Any, order: int | None = None, frame: str = "lab") -> sp.Expr:
        """⟨row|H|column⟩ for labels such as ``"g,3"``: one order, or by default their sum."""
        position = self._inner.kernel.locate(row), self._inner.kernel.locate(column)
        return self._asked_for([Weight(position)], order, frame)

    def pauli(self, order: int | None = None, frame: str = "lab") -> dict[str, sp.Expr]:
        """The non-zero c in H = Σ c["ZX"] Z⊗X + … on the relevant subspace of qubits."""
        basis = self._inner.qubit_states()
        weights = {string: pauli_weights(basis, string) for string in pauli_strings(basis)}
        values = {string: self._asked_for(w, order, frame) for string, w in weights.items()}
        return {string: value for string, value in values.items() if value != 0}

    def lambdify(
        self, frame: str = "lab", *, sizes: Any = None, backend: str | None = None
    ) -> Callable[..., Array]:
        """The summed Hamiltonian as a function that broadcasts to the shape (..., d, d).

        It takes any of the model's symbols by name. An unknown envelope f(t) is passed as `f`,
        and its derivatives as `f_dot`, `f_ddot`, and so on. Untruncated oscillators need `sizes`:
        one number, or a dict such as ``{"a": 8}``. With a `backend`, "numpy" or "jax", it is plain
        code that has no guard on its accuracy.
        """
        variables = list(self.model.symbols.values())
        envelopes = [x for x in variables if isinstance(x, AppliedUndef)]
        rates = [f.diff(self.time, n) for f in envelopes for n in range(1, self.order)]
        return Function(
            self._matrices(sizes).numeric(self._series, range(self.order + 1), frame),
            [*variables, *rates, self.time, self._picture.tau],
            self._picture.ring.atoms.complex_atoms,
            backend,
        )

    @property
    def rotating_frame(self) -> sp.Matrix:
        """The diagonal R of ``frame="rotating"``, in which H becomes e^{iRt} H e^{−iRt} − R."""
        if self._picture.statement.H0.mixing:
            return self.term(0) - self.term(0, "rotating")
        rates = self._matrices().rates("rotating")
        return self._matrix({(level, level): rate for level, rate in enumerate(rates)})

    @property
    def spoiled(self) -> Mapping[tuple[str, str], Sizes]:
        """The entries that a truncated oscillator has spoiled, with the sizes that would do.

        It is a dict by the labels of row and column. Where no matrix holds the model, each entry
        is worked out when it is looked up. A size is infinite if none would do.
        """
        return self._inner.checks.spoiled.by_label(self._series, self.order)

    def __repr__(self) -> str:
        entries = self._inner.checks.spoiled.in_words(self._series, self.order)
        spoiled = f", {entries} spoiled by truncation" if entries else ""
        notes = "".join(f"\n  {note}" for note in self._inner.notes())
        return f"<{type(self).__name__} to order {self.order} of {self.model!r}{spoiled}>{notes}"

    def _repr_latex_(self) -> str:
        return typeset(self._inner, self._series, None)

    def _matrices(self, sizes: Any = None) -> Derivation:
        return self._inner.matrices(sizes)

    def _checked(self, order: Any, lowest: int) -> int:
        if isinstance(order, bool) or order not in range(lowest, self.order + 1):
            raise ModelError(f"this result has the orders {lowest} to {self.order}, not {order!r}")
        return int(order)

    def _orders(self, order: int | None) -> Sequence[int]:
        return range(self.order + 1) if order is None else [self._checked(order, 0)]

    def _matrix(self, listed: Mapping[Position, sp.Expr]) -> sp.Matrix:
        return dense(completed(self._picture.ring, listed), len(self.levels))

    def _asked_for(self, weights: Weights, order: int | None, frame: str) -> sp.Expr:
        orders = self._orders(order)
        positions = [weight.position for weight in weights]
        warn(self._inner.checks.spoiled.finding(self._series, positions, max(orders)), stacklevel=3)
        return self._inner.sum(self._series, weights, orders, frame)


class Effective(_Expansion):
    """The limit τ ≫ 2π/Δ of the coarse-grained Hamiltonian, with its kick. See `effective`.

    The evolution is e^{−iK(t)} U_eff(t, 0) e^{iK(0)}, where U_eff is generated by `hamiltonian()`.
    Methods take ``frame="lab"``, ``"interaction"`` or ``"rotating"``.
    """

    _series = "limit"

    def kick(self, order: int, frame: str = "lab") -> sp.Matrix:
        """The Hermitian K of one order. It holds only fast frequencies.

        With a tone in H₀ there is an order 0 too, which acts last.
        """
        if order == 0 and (modulation := self._picture.statement.modulation):
            space = modulation.given.space
            return dense(modulation.kick.matrix(space.dims, space.fermions), space.dimension)
        return self._matrix(self._matrices().formulas("kick", self._checked(order, 1), frame))

    @cached_property
    def conditions(self) -> list[sp.Expr]:
        """The ratios that must be small: each coupling over its gap, the direct ones first."""
        return self._inner.checks.ratios()

    def to_qutip(
        self, values: Mapping[Any, Any] | None = None, frame: str = "lab", *, sizes: Any = None
    ) -> Any:
        """The Hamiltonian at some values: a `Qobj`, or a `QobjEvo` if it depends on time.

        With jumps it is the pair ``(H, c_ops)`` that `mesolve` takes; or ``(L, [])``, with the
        Liouvillian, where no collapse operators give it.
        """
        if self._inner.statement.jumps:
            return collapse_operators.to_qutip(self._inner, values, frame, sizes)
        inner = self._inner.matrices(sizes)
        matrix = inner.numeric(self._series, range(self.order + 1), frame)
        warn(sidebands_missed(inner.picture, point := inner.point(values)))
        checks = [partial(warn_of_sidebands, inner.picture)] if point.statement.modulation else []
        return to_qobj(matrix, SolverArgs(point, checks), inner.kernel.dims)

    def liouvillian(
        self, order: int | None = None, frame: str = "lab", *, sizes: Any = None
    ) -> sp.Matrix:
        """𝓛_eff on ρ stacked by columns, as in QuTiP: one order, or the sum from −i[H₀, ·]."""
        matrices = self._matrices(sizes)
        size = len(matrices.labels)
        if matrices.statement.jumps:
            kept, R = jump_forms.kept_levels(self._inner, sizes), matrices.frame(frame)
            terms = (matrices.decay.liouvillian(kept, n, R) for n in self._orders(order))
            return sum((dense(term, size**2) for term in terms), sp.zeros(size**2))
        parts = (
            completed(self._picture.ring, matrices.formulas("limit", n, frame))
            for n in self._orders(order)
        )
        H, one = sum((dense(x, size) for x in parts), sp.zeros(size)), sp.eye(size)
        return -sp.I * (sp.kronecker_product(one, H) - sp.kronecker_product(H.T, one))

    @cached_property
    def jumps(self) -> list[tuple[sp.Expr, Any]]:
        """Each rate r and operator c of Σ r D[c], in the lab frame, with all their orders summed.

        Each c is a matrix on `levels`, or an `Operator` if an untruncated oscillator is kept.
        """
        inner, pairs = self._inner, []
        for k, jump in enumerate(jump_forms.shown(inner, "lab")):
            kernel = inner.decay.kernel
            if kernel.open.modes:
                operators, terms = jump_forms.as_strings(jump, kernel)
                remake = partial(_jump_operator, self, k)
                value = Operator(terms, FromTerms(inner), operators, inner.statement, remake)
            else:
                entries = jump_forms.as_entries(jump, kernel).summed().items()
                value = dense({key: sp.Add(*x) for key, x in entries}, len(self.levels))
            pairs.append((sp.Add(*jump.rate.values()), value))
        return pairs

    @cached_property
    def pulses(self) -> sp.Matrix:
        """U_c, the product of a sequence's pulses alone. One cycle is U_c exp(−iT H_eff)."""
        inner, unit = self._inner, sp.eye(len(self.levels))
        if not inner.statement.sequence:
            return unit
        if (factors := inner.method.pulses_left()) is None:
            raise ModelError("the pulses join too many levels for their product to be written")
        source = self._operators.source("lab")
        whole = reduce(lambda x, y: simplest(x.times(y)), factors, alone(source.algebra, UNIT))
        with inner.budgeted():
            return matrix_of([whole], self._operators.of(source), inner.statement.space)

    def rate(self, start: Any, end: Any, order: int | None = None) -> sp.Expr:
        """The rate of jumps from one kept level to another, or back to itself."""
        locate, orders = self._inner.kernel.locate, self._orders(order)
        position = locate(start), locate(end)
        if self._inner.statement.jumps:
            warn(self._inner.checks.spoiled.finding("rate", [position], max(orders)))
        return self._inner.sum("rate", [Weight(position)], orders, "lab")

    @cached_property
    def _operators(self) -> ResultOperators:
        return ResultOperators(self._inner.in_fractions("an operator"))

    def operator(self, order: int | None = None, frame: str = "lab") -> Operator:
        """One order, or by default the sum from order 0, in the model's own operators.

        With truncated oscillators it is the formula for every n, where there is one.
        """
        source = self._operators.source(frame)
        terms = {n: source.term(n, frame) for n in self._orders(order)}
        operators, statement = self._operators.of(source), self._operators.statement
        return Operator(terms, source, operators, statement, partial(self.operator, order, frame))

    def dressed(self, observable: Any, order: int | None = None) -> Operator:
        """e^{iK} A e^{−iK}, whose expectation value in an effective state is the true one of A.

        A is text, SymPy's operators or a matrix. This gives one order, or by default their sum, in
        the lab frame.
        """
        orders = self._orders(order)
        source, terms = self._operators.dressed(observable, max(orders))
        operators, statement = self._operators.of(source), self._operators.statement
        chosen = {n: terms[n] for n in orders}
        return Operator(
            chosen, source, operators, statement, partial(self.dressed, observable, order)
        )

    def _repr_latex_(self) -> str:
        is_exact = not self._inner.statement.H.floats
        return typeset(self._inner, self._series, self._operators if is_exact else None)


def _jump_operator(result: Effective, number: int) -> Operator:
    return result.jumps[number][1]


class Window(_Expansion):
    """The Magnus terms over a window from t − τ/2 to t + τ/2, divided by τ. See `window`."""

    _series = "window"

    def __init__(self, model: Model, order: int, *, max_terms: int = DEFAULT_MAX_TERMS) -> None:
        super().__init__(model, order, max_terms=max_terms)
        self._inner = self._inner.window()

    @property
    def tau(self) -> sp.Symbol:
        """The window's length: `tau`, unless the model has a parameter of that name."""
        return self._picture.tau

    def asymptote(self, order: int, frame: str = "lab") -> sp.Matrix:
        """What is left of a term for 2π/fast ≪ τ ≪ 2π/slow: the limit, and the window's edges."""
        return self._matrix(self._matrices().formulas("asymptote", self._checked(order, 1), frame))


def derivation_of(result: Any, kind: type[_Expansion] = Effective) -> Derivation:
    if not isinstance(result, kind):
        raise ModelError(
            f"expected the result of effective(model, order), not {type(result).__name__}"
        )
    return result._inner  # noqa: SLF001


def effective(
    model: Model, order: int, *, max_terms: int = DEFAULT_MAX_TERMS, stroboscopic: Any = None
) -> Effective:
    """Derive the effective Hamiltonian in the limit τ ≫ 2π/Δ.

    The order of a term is its number of factors of V plus its number of time derivatives. A
    derivation that outgrows `max_terms` raises a `ModelError` that names the order it completed.
    With `stroboscopic`, a number or a symbol, the result needs no kick at that time and at whole
    periods from it.
    """
    if stroboscopic is not None:
        model = Model(picture_for(in_gauge(picture_of(model).statement, stroboscopic)))
    result = Effective(model, order, max_terms=max_terms)
    # Whoever asks for less than the model's own order knows that its values need more.
    is_whole = result.order >= (picture_of(model).statement.requests.order or 0)
    warn(derivation_of(result).checks.findings(looks_ahead=is_whole))
    return result


def window(model: Model, order: int, *, max_terms: int = DEFAULT_MAX_TERMS) -> Window:
    """Derive the exact Magnus terms for a finite window. The arguments are as for `effective`."""
    result = Window(model, order, max_terms=max_terms)
    warn(derivation_of(result, Window).checks.of_formulas("window"))
    return result
