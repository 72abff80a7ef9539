"""The spin between two orbitals, s_{k,q} = ½ Σ c†_{kσ} σ_{σσ′} c_{qσ′}, as in a Kondo term."""

import sympy as sp

from symmagnus.notation.names.naming import Name
from symmagnus.notation.space import Space
from symmagnus.notation.space.spin_operators import angular_momentum
from symmagnus.operators.words import Local, OperatorSum

_LOWERING = Local(False, 0, 1, is_odd=True)


def orbital_spin(name: Name, space: Space) -> OperatorSum | None:
    """The component that a name such as s_k_q_x stands for, if k and q are electron sites."""
    labels = [label.text for label in name.labels]
    if name.stem != "s" or len(labels) < 3 or labels[-1] not in ("x", "y", "z"):
        return None
    for cut in range(1, len(labels) - 1):
        created, removed = (_modes(part, space) for part in (labels[:cut], labels[cut:-1]))
        if created and removed:
            return OperatorSum.total(
                [
                    _lowering(created[x.left])
                    .adjoint()
                    .times(_lowering(removed[x.right]))
                    .scaled(c)
                    for x, c in angular_momentum(2, labels[-1])
                ]
            )
    return None


def _modes(labels: list[str], space: Space) -> tuple[int, int] | None:
    """The subsystems of ↑ and ↓ on the one electron site that some labels name."""
    text = "_".join(labels)
    found = []
    for up, down in space.electrons.items():
        part = space.subsystems[up]
        if text in (part.orbital, part.family[1], "_".join(part.family)):
            found.append((up, down))
    return found[0] if len(found) == 1 else None


def _lowering(site: int) -> OperatorSum:
    return OperatorSum.on(site, [(_LOWERING, sp.S.One)])
