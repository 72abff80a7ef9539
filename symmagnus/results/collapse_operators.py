"""An effective master equation as QuTiP's solvers take it."""

from collections.abc import Mapping
from functools import cached_property, partial
from typing import Any

import numpy as np
import sympy as sp

from symmagnus.checks.smallness import KnownValues
from symmagnus.emit.code.binding import Point
from symmagnus.emit.code.numeric import Numeric
from symmagnus.emit.code.qobj import Coefficients, imported_qutip, to_qobj
from symmagnus.emit.code.solver_args import Check, SolverArgs
from symmagnus.emit.jumps.writer import EffectiveJump
from symmagnus.errors import ModelError
from symmagnus.findings import warn
from symmagnus.kernels.modal import ModalKernel
from symmagnus.results.derivation.decay import check_decays
from symmagnus.results.derivation.derivation import Derivation
from symmagnus.results.derivation.superoperator import Superoperator
from symmagnus.results.jumps import as_entries, kept_levels
from symmagnus.runtime.evaluation import Array, quiet_poles


def to_qutip(
    inner: Derivation, values: Mapping[Any, Any] | None, frame: str, sizes: Any
) -> tuple[Any, list[Any]]:
    """H and the collapse operators; or, where those would be untrue, the Liouvillian and none."""
    decay, point = inner.decay, inner.point(values)
    check_decays(decay.fast_rates, point)
    matrices = kept_levels(inner, sizes)
    if len(matrices.states) == 1:
        raise ModelError("only one level is kept, so that nothing evolves; use entry and rate")
    if not inner.picture.has_envelopes:
        known = KnownValues.at(inner.picture, point, np.zeros(1))
        warn(inner.checks.search(known).findings, stacklevel=3)
    hamiltonian = inner.matrices(sizes).numeric("limit", range(inner.order + 1), frame)
    R, orders = inner.frame(frame), range(1, inner.order + 1)
    jumps, gains = decay.jumps(R), [matrices.seen_from(R, decay.gains(n)) for n in orders]
    whole, last = (Superoperator(matrices, x, matrices.index) for x in (gains, gains[-2:]))
    # Either every part follows `args`, or none does.
    varies = point.varies(hamiltonian) or point.varies(whole.numeric)
    collapse = _CollapseOperators(jumps, matrices, whole, last, varies=varies)
    checks: list[Check] = [partial(check_decays, decay.fast_rates)]
    are_true = collapse.are_true(point)
    if are_true:
        checks.append(collapse.check)
    solver_args = SolverArgs(point, checks)
    converted = partial(to_qobj, solver_args=solver_args, dims=matrices.dims, takes_args=varies)
    if are_true:
        return converted(hamiltonian), [converted(_collapse_operator(x, matrices)) for x in jumps]
    qutip, dims = imported_qutip(), [[matrices.dims] * 2] * 2
    if varies:
        dissipator = _Dissipator(whole, Coefficients(whole.numeric, solver_args), dims)
        decay = qutip.QobjEvo(dissipator, function_style="pythonic")
    else:
        decay = qutip.Qobj(_with_losses(whole.at(point, 0).toarray()), dims=dims)
    return qutip.liouvillian(converted(hamiltonian)) + decay, []


class _Dissipator:
    """The dissipator as a function of the time and of all `args` that have been set so far."""

    def __init__(self, gains: Superoperator, coefficients: Coefficients, dims: Any) -> None:
        self._gains, self._coefficients, self._dims = gains, coefficients, dims
        self._in_use = coefficients

    def __call__(self, t: float, /, **args: Any) -> Any:
        # While they are held here, the same args give the same coefficients at no cost.
        self._in_use = coefficients = self._coefficients.replaced(args)
        gains = self._gains.of(np.array(coefficients.at(t))).toarray()
        return imported_qutip().Qobj(_with_losses(gains), dims=self._dims)


class _CollapseOperators:
    """Whether the jumps, as collapse operators, give the master equation at a point.

    `whole` is the sum of the gains of all orders, and `last` that of the last two.
    """

    def __init__(
        self,
        jumps: list[EffectiveJump],
        matrices: ModalKernel,
        whole: Superoperator,
        last: Superoperator,
        *,
        varies: bool,
    ) -> None:
        self._whole, self._last, self._varies = whole, last, varies
        self._have_one_order = all(len(jump.operator) == 1 for jump in jumps)
        self._size = len(matrices.states)
        self._rates = [sp.Add(*jump.rate.values()) for jump in jumps]
        self._entries = [as_entries(jump, matrices).summed() for jump in jumps]

    def are_true(self, point: Point) -> bool:
        if self._varies and self._are_plainly_true(point):
            return True
        with quiet_poles():
            return not point.varies(self._whole.numeric) and self._add_up(point)

    def check(self, point: Point) -> None:
        if not self.are_true(point):
            raise ModelError(
                "args: the collapse operators do not give the master equation at these values; "
                "pass the values to to_qutip, which then returns the Liouvillian"
            )

    def _are_plainly_true(self, point: Point) -> bool:
        """Whether each has one order, and a rate that is a sum of squares at every time."""
        rates = (rate.xreplace(point.substitution).doit() for rate in self._rates)
        return self._have_one_order and all(rate.is_nonnegative for rate in rates)

    @cached_property
    def _numerics(self) -> list[tuple[Numeric, Numeric]]:
        pairs = zip(self._rates, self._entries, strict=True)
        return [(Numeric.of(rate), Numeric.of_matrix(self._size, x)) for rate, x in pairs]

    def _add_up(self, point: Point) -> bool:
        """Whether all rates are positive, and the jumps give C to within its last two orders."""
        whole, last = (x.at(point, 0).toarray() for x in (self._whole, self._last))
        ours = np.zeros_like(whole)
        for numeric_rate, numeric_operator in self._numerics:
            rate = float(point.evaluate(numeric_rate, 0).real)
            operator = point.evaluate(numeric_operator, 0)
            if not (rate >= 0 and np.isfinite(operator).all()):
                return False
            ours += rate * np.kron(operator, operator.conj())
        excess, size, last_size = (
            np.linalg.norm(_with_losses(x)) for x in (ours - whole, whole, last)
        )
        return bool(excess <= min(last_size, size / 10) + 1e-12 * size)


def _with_losses(gains: Array) -> Array:
    """From ρ → Σ c ρ c† on ρ stacked by rows, Σ D[c] on ρ stacked by columns."""
    d = round(len(gains) ** 0.5)
    tensor, one = np.reshape(np.asarray(gains), (d,) * 4), np.eye(d)
    loss = np.einsum("iikl->lk", tensor)
    by_columns = tensor.transpose(1, 0, 3, 2).reshape(d * d, d * d)
    return by_columns - (np.kron(one, loss) + np.kron(loss.T, one)) / 2


def _collapse_operator(jump: EffectiveJump, matrices: ModalKernel) -> Numeric:
    size = sp.Abs(sp.Add(*jump.rate.values()), evaluate=False)
    return Numeric.of_matrix(
        len(matrices.states), as_entries(jump, matrices).summed(), sp.sqrt(size, evaluate=False)
    )
