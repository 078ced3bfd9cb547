"""Sets the SVM's problem from the examples. A weight is the freer, the more varied its evidence.

Each sort has weights of three reaches: those that all its frames share, one for each home, and
one for each circumstance that recurs. A *freedom* is how far one label can move a margin.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from engine.core.arrays import Bools, Floats, Ints
from engine.detect.learning.cases import GRADED, VOTERS
from engine.detect.learning.examples import Role
from engine.detect.learning.svm import Problem


class Rates(NamedTuple):
    """Fitted on the KPI, hourly KPI and NAB corpora. Margins are logarithms of strength."""

    shared: float  # the freedom of what the frames of a sort share
    home: float  # that of a frame's own weight, until it shows a pattern
    graded: tuple[float, ...]  # that of each of GRADED, against the shared limit's
    voter: float
    confirmed: float  # the margin that a confirmed alert should have
    overruled: float  # how far on its other side an overruled case should be
    confirmation: float  # its force, against a dismissal's
    hold: float  # the force of an unlabelled alert, until the analyst has confirmed some
    aim: float  # the margin that the queue asks about first


# Flags are plenty and mostly false, so they give way easily. Alerts have already been picked.
ALERTS = Rates(0.25, 0.02, (0.2, 0.4, 0.4), 0.01, 0.9, 0.25, 1.0, 1.5, 0.1)
FLAGS = Rates(0.35, 0.1, (0.5, 0.5, 0.5), 0.05, 0.8, 0.4, 2.5, 0.0, 0.55)

VARIED = 3  # pieces of evidence
_MISSED, _NUISANCE, _RECURRING = 0.6, 9.0, 25.0  # freedoms
_BEYOND_NUISANCE = 0.5  # so a nuisance is quiet up to 1.6 times the strongest that was dismissed
_NEAR_MISS = 0.2  # the force of an unlabelled one


class Design(NamedTuple):
    """The problem, and what its columns are: each sort's shared ones, the homes and the cells."""

    problem: Problem
    scale: Floats  # by column: the root of its freedom
    sorts: pd.Index
    homes: pd.Index  # of keys
    cells: pd.Index


def shared_features(table: pd.DataFrame) -> Floats:
    """By case or example: 1, the graded features, and ±½ for whether each detector voted."""
    codes, names = pd.factorize(table["voters"])
    sets = [set(each.split("+")) & set(VOTERS) for each in names]
    votes = np.array([[(name in own) - 0.5 if own else 0 for name in VOTERS] for own in sets])
    graded = table[list(GRADED)].to_numpy(float)
    return np.column_stack([np.ones(len(table)), graded, votes.reshape(-1, len(VOTERS))[codes]])


def keys_of(names: object) -> Ints:
    """A number for each name. A sort's, three times over, plus a home's or cell's is their key."""
    return pd.util.hash_array(np.asarray(names, dtype=object)).view(np.int64)


def design_of(examples: pd.DataFrame, rates: Rates) -> Design:
    """`examples` has the fields of `Example`, and `sort_key`, `home_key` and `cell_key`."""
    sort, sorts = pd.factorize(examples["sort_key"])
    home, homes = pd.factorize(examples["home_key"])
    cell, cells = pd.factorize(examples["cell_key"])
    sign, margin, role = (examples[name].to_numpy() for name in ("sign", "margin", "role"))
    is_general, is_recurring = role == Role.GENERAL.value, role == Role.RECURRING.value
    is_anchor = ~is_general & ~is_recurring
    lesson, occasion = examples["lesson"].to_numpy(), pd.factorize(examples["occasion"])[0]
    voice = pd.factorize(np.where(lesson < 0, -1 - occasion, lesson))[0]

    variety = np.minimum(*(_distinct(sort, of, is_general) for of in (voice, home)))
    trust = rates.shared * np.clip((variety - 1) / (VARIED - 1), 0, 1)
    shares = np.array([1, *rates.graded, *[rates.voter] * len(VOTERS)])
    of_sorts = np.outer(trust, shares)
    # What tells real from false can be learnt only from both.
    has_both = np.minimum(*(_distinct(sort, voice, is_general & (sign == y)) for y in (1, -1))) > 0
    of_sorts[~has_both, 1:] = 0
    dismissed, confirmed, missed = (
        _distinct(home, occasion, is_general & each)
        for each in ((sign < 0) & (margin > 0), sign > 0, (sign > 0) & (margin < 0))
    )
    is_loud = np.bincount(home, examples["loud"]) > 0
    is_nuisance = is_loud & (dismissed >= VARIED) & (dismissed > confirmed)
    of_homes = np.select([is_nuisance, missed >= VARIED], [_NUISANCE, _MISSED], rates.home)
    freedom = [of_sorts.ravel(), of_homes, np.full(len(cells), _RECURRING)]
    scale = np.sqrt(np.concatenate(freedom))

    first_home = len(sorts) * len(shares)
    own = sort[:, None] * len(shares) + np.arange(len(shares))
    column = np.column_stack([own, first_home + home, first_home + len(homes) + cell])
    features = np.column_stack([shared_features(examples), ~is_anchor, is_recurring])

    agrees = (sign > 0) == (margin > 0)
    is_firm = (sign < 0) & (is_recurring | is_nuisance[home])
    wanted = np.where(is_firm, _BEYOND_NUISANCE, rates.overruled)
    wanted[agrees] = np.minimum(np.abs(margin), rates.overruled)[agrees]
    wanted[agrees & (sign > 0) & is_general] = rates.confirmed
    only_holds = is_anchor | examples["defends"].to_numpy()
    wanted[only_holds] = np.clip(margin, 0, rates.confirmed)[only_holds]
    # One action has one say in each sort, however many cases it covers.
    say = pd.factorize(voice * len(sorts) + sort)[0]
    force = np.where(agrees & (sign > 0), rates.confirmation, 1.0)
    force /= np.where(is_general, np.bincount(say, is_general)[say], 1)
    held = examples["weight"].to_numpy() * np.where(sign > 0, rates.hold, _NEAR_MISS)
    cost = np.where(is_anchor, held, force)
    amount = features * scale[column] * sign[:, None]
    problem = Problem(column, amount, wanted - sign * margin, cost)
    return Design(problem, scale, *map(pd.Index, (sorts, homes, cells)))


def _distinct(group: Ints, item: Ints, among: Bools) -> Ints:
    """For each group, how many different items these examples have."""
    pairs = pd.unique(group[among] * len(item) + item[among])
    return np.bincount(pairs // len(item), minlength=group.max() + 1)
