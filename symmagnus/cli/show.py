"""symmagnus show"""

from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress

import sympy as sp

from symmagnus.algebra.packed import NO_GAPS, STILL, Frequency
from symmagnus.algebra.relations import to_rational
from symmagnus.cli import console
from symmagnus.emit.formats.document import MatrixSeries
from symmagnus.emit.formats.shorthand import Shorthand
from symmagnus.emit.formats.terminal import (
    entry_lines,
    legend_lines,
    parameter_lines,
    stated_jump_lines,
    step_lines,
)
from symmagnus.emit.formula.decimals import if_long, in_decimals
from symmagnus.emit.formula.text import PlainText, how_to_make_slow, in_message, wrapped
from symmagnus.errors import BudgetError, printable
from symmagnus.kernels.choice import closed_kernel, decay_kernel
from symmagnus.model.values import read_values, resolved
from symmagnus.picture.choice import read_model
from symmagnus.picture.interaction import Beat, Picture
from symmagnus.results.documents import chosen_order, stated_hamiltonian
from symmagnus.results.stated import stated_decay, stated_steps, stated_tree

_MOST_LEVELS = 24
_MOST_FREQUENCIES = 40
_MOST_STEPS = 4
_MANY_SUBSYSTEMS = 20
# A fast frequency this far below the fastest, or near the couplings, may be meant to be slow.
# A model that lists nothing as slow gets five times the margin.
_SUSPICIOUS = 0.01


def run(options: Namespace) -> int:
    """Print a model as it was understood, with its slow and fast frequencies."""
    picture = read_model(options.model)
    statement = picture.statement
    given = read_values(statement, console.assignments(options.set, "--set"), "--set")
    values = resolved(statement, given, may_lack=True)
    numbers = {x: values[name] for name, x in statement.variables.items() if name in values}
    text, width = console.printer(), console.width()
    print(printable(statement.wording.title or options.model))
    for line in _summary(picture, text):
        print(*wrapped(printable(line), width), sep="\n")
    H = stated_hamiltonian(picture, as_entries=options.entries)
    is_matrix = isinstance(H, MatrixSeries)
    print("\nH, on and below the diagonal" if is_matrix else "\nH")
    shown = Shorthand({}, has_decimals=statement.wording.has_decimals)
    lines = entry_lines(
        shown.series(H) if isinstance(H, MatrixSeries) else H,
        0,
        statement.space.labels if is_matrix else (),
        text,
        width,
    )
    print(*lines, *legend_lines(H, text, width), sep="\n")
    for name, meaning in statement.wording.abbreviations.items():
        print(*wrapped(f"with {text.name(name)} = {text(shown(meaning))}", width, "  "), sep="\n")
    if statement.sequence:
        print(*step_lines(stated_steps(picture, statement.sequence), text, width), sep="\n")
        return 0
    if statement.jumps:
        opened = decay_kernel(picture, 1).open
        print(*stated_jump_lines(stated_decay(picture, opened), text, width), sep="\n")
    if not statement.has_matrix:
        H0 = stated_tree(picture, picture.H0)
        stated = list(entry_lines(H0, 0, (), text, width)) if H0 else []
        print("\nH0", *stated or ["    0"], sep="\n")
    print("", *_frequencies(picture, numbers, text), sep="\n")
    if any(picture.fast_jumps):
        print("A level that decays fast is eliminated, whether its frequency is slow or fast.")
    return 0


def _listed(names: Sequence[str], separator: str) -> str:
    if len(names) > _MOST_LEVELS:
        names = [*names[:_MOST_LEVELS], f"... ({len(names)} in all)"]
    return separator.join(names)


def _summary(picture: Picture, text: PlainText) -> Iterator[str]:
    statement, space = picture.statement, picture.space
    if labels := space.labels if space.has_matrices else ():
        yield "levels: " + _listed(labels, "; ")
    if space.subsystems[0].name:
        parts = [f"{x.name} ({x.kind}, {len(x.labels) or 'untruncated'})" for x in space.subsystems]
        yield "subsystems: " + _listed(parts, ", ")
    if statement.relevant_states:
        yield "relevant: " + "; ".join(map(space.label, statement.relevant_states))
    if statement.sector:
        yield "sector: " + " and ".join(statement.sector.equations)
    if statement.scales.orders:
        yield "orders: " + ", ".join(f"{name} = {x}" for name, x in statement.scales.orders.items())
    for block in statement.scales.blocks or ():
        yield "block: " + "; ".join(labels[level] for level in block)
    yield from parameter_lines(
        list(picture.statement.variables.values()), picture.ring.atoms.complex_atoms
    )
    if statement.time:
        yield f"time: {statement.time}"
    if statement.H0.mixing:
        values = dict.fromkeys(picture.H0_diagonal())
        yield "eigenvalues of H0: " + _listed([text(if_long(x)) for x in values], ", ")
    elif statement.H0.diagonal is not None and statement.has_matrix:
        yield f"H0: diag({', '.join(text(if_long(x)) for x in picture.H0_diagonal())})"
    if (cutoff := picture.scales.cutoff) and not statement.scales.blocks:
        yield f"cutoff: {text(if_long(cutoff))}"


def _beats(picture: Picture) -> dict[tuple[sp.Expr, bool], Beat]:
    """Each frequency once, by its formula. It can be slow inside a subspace and fast across."""
    frequencies, space = picture.ring.frequencies, picture.space
    depth = min(max(chosen_order(picture.statement, None), 2), _MOST_STEPS)
    n = [sp.Symbol(f"n_{space.subsystems[site].name}") for site in space.untruncated]
    found: dict[tuple[sp.Expr, bool], Beat] = {}
    with suppress(BudgetError):  # a lattice has its gaps among its first steps
        for beat in picture.beats(depth if len(space.dims) < _MANY_SUBSYSTEMS else 1):
            first = beat.gap.get(()) or next(iter(beat.gap.values()), STILL)
            sign = 1 if frequencies.upright(first) == first else -1
            parts = (
                frequencies.expr(frequency * sign) * sp.Mul(*(n[k] ** p for k, p in degrees))
                for degrees, frequency in beat.gap.items()
            )
            if first or beat.steps == 1:
                found.setdefault((sp.Add(*parts), beat.is_slow), beat)
    return found


def _largest_coupling(picture: Picture, numbers: Mapping[sp.Expr, sp.Expr]) -> float:
    atoms, sizes = picture.ring.atoms, [0.0]
    for transition in closed_kernel(picture).couplings(1):
        for (monomial, gaps), weight in transition.coefficient.items():
            size = atoms.expr(monomial).xreplace(numbers) * to_rational(weight.coeffs()[0])
            if size.is_number and gaps == NO_GAPS:
                sizes.append(abs(complex(size)))
    return max(sizes)


def _frequencies(
    picture: Picture, numbers: Mapping[sp.Expr, sp.Expr], text: PlainText
) -> Iterator[str]:
    yield "Frequencies in the interaction picture"
    statement, beats = picture.statement, _beats(picture)

    def place(key: tuple[sp.Expr, bool]) -> tuple[int, bool, int]:
        return beats[key].steps, beats[key].is_slow, abs(beats[key].gap.get((), STILL))

    for expr, is_slow in sorted(beats, key=place)[:_MOST_FREQUENCIES]:
        name = text(in_decimals(expr) if statement.wording.has_decimals else expr)
        is_plain = expr.is_Integer or (expr.is_Rational and statement.wording.has_decimals)
        size, steps = expr.xreplace(numbers), beats[expr, is_slow].steps
        value = f" = {complex(size).real:.6g}" if size.is_number and not is_plain else ""
        route = "in V" if steps == 1 else f"in {steps} steps"
        yield f"    {'slow' if is_slow else 'fast'}  {name}{value}  ({route})"
    if len(beats) > _MOST_FREQUENCIES:
        yield f"    and {len(beats) - _MOST_FREQUENCIES} more"
    if any(picture.fast_jumps):
        return
    if all(is_slow for _, is_slow in beats):
        yield "Nothing is fast, so the limit is H itself. Check slow, fast and relevant."
    fast: dict[Frequency, int] = {}
    for beat in (x for x in beats.values() if not x.is_slow):
        for frequency in beat.values:
            fast.setdefault(picture.ring.frequencies.upright(frequency), beat.steps)
    yield from _suspects(picture, fast, numbers, _largest_coupling(picture, numbers))


def _suspects(
    picture: Picture,
    steps: Mapping[Frequency, int],
    numbers: Mapping[sp.Expr, sp.Expr],
    coupling: float,
) -> Iterator[str]:
    """Of some fast frequencies, each reached in so many steps, those that may be meant as slow."""
    frequencies = picture.ring.frequencies
    evaluated = {w: frequencies.expr(w).xreplace(numbers) for w in steps}
    fast = {w: abs(complex(value).real) for w, value in evaluated.items() if value.is_number}
    fastest = max((fast[w] for w in fast if steps[w] == 1), default=0)
    share = _SUSPICIOUS if picture.statement.scales.slow else 5 * _SUSPICIOUS
    threshold = max(share * fastest, 2 * coupling)
    threshold = min(threshold, 5 * min(fast.values(), default=0))  # the most suspicious first
    for w in sorted((w for w in fast if fast[w] <= threshold), key=fast.__getitem__)[:4]:
        name = in_message(frequencies.expr(w))
        advice = how_to_make_slow(frequencies.expr(w))
        yield (
            f"{name} counts as fast, but is only {fast[w]:.3g} at these values. "
            f"If it is a near-resonance, {advice}."
        )
