"""Each evaluation against a Markov chain built state by state, and each kind's pricing against a full list."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve
from scipy.special import gammaln, logsumexp

from spl_engine.models.contracts.policies.item import Policy
from spl_engine.models.contracts.policies.outcomes import outcome_of
from spl_engine.models.contracts.search.column_pool import ItemColumns
from tests.models.contracts.studies import every_policy, item_of


def steady_state(start, moves):
    """The chance of each state that `moves`, which yields (state, rate), can reach."""
    states, index, entries = [start], {start: 0}, []
    for source, state in enumerate(states):
        for target, rate in moves(state):
            if target not in index:
                index[target] = len(states)
                states.append(target)
            entries += [(rate, index[target], source), (-rate, source, source)]
    entries = [entry for entry in entries if entry[1]] + [(1.0, 0, column) for column in range(len(states))]
    rates, rows, columns = zip(*entries, strict=True)
    chances = spsolve(sparse.csc_array((rates, (rows, columns))), np.eye(1, len(states))[0])
    return dict(zip(states, chances, strict=True))


def road_backorders(mean, spare):
    counts = np.arange(60)
    return stats.poisson.pmf(counts, mean) @ np.maximum(counts - spare, 0)


def queue_chain(item, level, room):
    """A state is the warehouse's stock on hand and the queue of the users it owes, first come, first served."""

    def moves(state):
        on_hand, queue = state
        for user, rate in enumerate(item.rate):
            if on_hand:
                yield (on_hand - 1, queue), rate
            elif room(queue, user):
                yield (0, (*queue, user)), rate
        if on_order := level - on_hand + len(queue):
            yield ((0, queue[1:]) if queue else (on_hand + 1, ())), on_order / item.lead_time

    by_counts = {}
    for (on_hand, queue), chance in steady_state((level, ()), moves).items():
        key = on_hand, tuple(queue.count(user) for user in item.users)
        by_counts[key] = by_counts.get(key, 0) + chance
    return by_counts


@pytest.mark.parametrize(
    ("level", "units"), [(0, (0, 0)), (2, (0, 0)), (0, (2, 1)), (1, (1, 0)), (3, (1, 2))]
)
def test_dedicated_stock_under_backordering(level, units):
    item = item_of([0.35, 0.2], False)
    chain = queue_chain(item, level, lambda queue, _: len(queue) < 9)
    waiting = [
        sum(p * road_backorders(item.on_road[k], units[k] - owed[k]) for (_, owed), p in chain.items())
        for k in item.users
    ]
    outcome = outcome_of(item, Policy.dedicating(level, np.array(units)))
    assert outcome.waiting == pytest.approx(waiting, rel=1e-5)
    assert outcome.cost == level + 1.25 * sum(units)


@pytest.mark.parametrize(
    ("level", "units"), [(0, (1, 0, 2)), (1, (1, 1, 1)), (2, (0, 3, 0)), (4, (2, 1, 2)), (3, (0, 0, 0))]
)
def test_dedicated_stock_with_emergency_deliveries(level, units):
    item = item_of([1.5, 0.4, 2.2], True)
    chain = queue_chain(item, level, lambda queue, user: queue.count(user) < units[user])
    outcome = outcome_of(item, Policy.dedicating(level, np.array(units)))
    for k in item.users:
        refused = sum(p for (on_hand, owed), p in chain.items() if not on_hand and owed[k] == units[k])
        road = (1 - refused) * item.on_road[k]
        if units[k]:
            spares = [(units[k] - owed[k], p) for (_, owed), p in chain.items() if owed[k] < units[k]]
            road = sum(p * road_backorders(item.on_road[k], spare) for spare, p in spares)
        assert outcome.refused[k] == pytest.approx(refused, rel=1e-9)
        assert outcome.waiting[k] == pytest.approx(road + refused * item.rate[k] * item.emergency_time[k])
    assert outcome.emergency == pytest.approx(outcome.refused @ (item.rate * item.emergency_cost))


@pytest.mark.parametrize(
    ("level", "critical"), [(1, (0, 0, 1)), (4, (0, 1, 3)), (5, (0, 2, 2)), (3, (1, 1, 2))]
)
def test_reserved_stock_with_emergency_deliveries(level, critical):
    item = item_of([1.5, 0.4, 2.2], True)

    def moves(on_hand):
        yield from (
            (on_hand - 1, rate) for rate, kept in zip(item.rate, critical, strict=True) if on_hand > kept
        )
        if on_hand < level:
            yield on_hand + 1, level - on_hand

    chain = steady_state(level, moves)
    refused = np.array([sum(p for on_hand, p in chain.items() if on_hand <= kept) for kept in critical])
    outcome = outcome_of(item, Policy.reserving(level, np.array(critical)))
    assert outcome.refused == pytest.approx(refused)
    assert outcome.waiting / item.rate == pytest.approx(
        (1 - refused) * item.trip + refused * item.emergency_time
    )


@pytest.mark.parametrize(("level", "reserve"), [(1, 1), (3, 1), (4, 3), (7, 2)])
def test_reserved_stock_under_backordering(level, reserve):
    item = item_of([0.9, 1.2, 0.6], False)

    def moves(state):
        on_hand, premium, standard = state
        on_order = level - on_hand + premium + standard
        if on_order < 26:
            yield ((on_hand - 1, 0, standard) if on_hand else (0, premium + 1, standard)), 0.9
            yield ((on_hand - 1, 0, 0) if on_hand > reserve else (on_hand, premium, standard + 1)), 1.8
        if premium:
            yield (0, premium - 1, standard), on_order
        elif standard and on_hand == reserve:
            yield (on_hand, 0, standard - 1), on_order
        elif on_order:
            yield (on_hand + 1, 0, standard), on_order

    _, premium, standard = sum(np.array(state) * p for state, p in steady_state((level, 0, 0), moves).items())
    outcome = outcome_of(item, Policy.reserving(level, np.array([0, reserve, reserve])))
    assert outcome.waiting - item.on_road == pytest.approx([premium, standard * 2 / 3, standard / 3])


@pytest.mark.parametrize(
    ("level", "units"), [(1, (280, 420)), (350, (150, 200)), (690, (3, 9)), (760, (1, 0))]
)
def test_emergency_shares_with_hundreds_on_order_match_the_product_form(level, units):
    item = item_of([300, 400], True)
    first, second = np.meshgrid(*(np.arange(count + 1) for count in units), indexing="ij")
    owed, stocked = first + second, np.arange(level)
    empty = level * np.log(700) + gammaln(owed + 1) - gammaln(level + owed + 1)
    empty += first * np.log(300) - gammaln(first + 1) + second * np.log(400) - gammaln(second + 1)
    total = np.logaddexp(logsumexp(empty), logsumexp(stocked * np.log(700) - gammaln(stocked + 1)))
    refused = np.exp([logsumexp(empty[-1]) - total, logsumexp(empty[:, -1]) - total])
    outcome = outcome_of(item, Policy.dedicating(level, np.array(units)))
    assert outcome.refused == pytest.approx(refused, rel=1e-6)


@pytest.mark.parametrize(("level", "reserve"), [(5, 5), (650, 1), (720, 4), (900, 300)])
def test_reserves_with_hundreds_on_order_account_for_every_unit(level, reserve):
    """A reserve leaves the units on order alone, so it adds just the backorders of the stock that it holds idle."""
    item, counts = item_of([300, 400], False), np.arange(1200)
    chances = stats.poisson.pmf(counts, 700)
    premium, standard = (
        outcome_of(item, Policy.reserving(level, np.array([0, reserve]))).waiting - item.on_road
    )
    shared, unreserved = (chances @ np.maximum(counts - each, 0) for each in (level, level - reserve))
    assert shared * (1 - 1e-9) <= premium + standard <= unreserved * (1 + 1e-9)
    assert 0 <= premium < shared * 3 / 7 + 1e-12
    assert standard >= unreserved * 4 / 7


def test_dedicated_backorders_with_hundreds_on_order_match_a_direct_sum():
    item, counts = item_of([300, 400], False), np.arange(1100)
    outcome = outcome_of(item, Policy.dedicating(500, np.array([95, 130])))
    backlog = np.bincount(np.maximum(counts - 500, 0), stats.poisson.pmf(counts, 700))
    for user, units in enumerate((95, 130)):
        owed = stats.binom.pmf(counts[:600, None], counts[:600], item.share[user]) @ backlog
        on_order = np.convolve(owed, stats.poisson.pmf(counts[:100], item.on_road[user]))
        assert outcome.waiting[user] == pytest.approx(on_order @ np.maximum(counts[:699] - units, 0))


@settings(max_examples=24)
@given(seed=st.integers(0, 10**6), emergency=st.booleans(), patience=st.sampled_from([1, 10_000]))
def test_pricing_finds_the_best_policy_and_lists_all_those_near_it(seed, emergency, patience):
    random = np.random.default_rng(seed)
    item = item_of(
        random.uniform(0.05, 0.7, 3),
        emergency,
        tier=np.array([0, 1, 1 + emergency]),
        trip=random.choice([0, 0.03, 0.2], 3),
        emergency_time=random.choice([0.01, 0.4], 3),
        emergency_cost=random.choice([0.0, 3.0], 3),
        lead_time=random.choice([0, 1.0], p=[0.1, 0.9]),
        dedicated_holding=random.uniform(0.7, 1.4),
        max_stock=random.choice([2, 6]),
    )
    prices = random.choice([0, 4.0, 25.0], 3)

    def value(policy):
        outcome = outcome_of(item, policy)
        return outcome.cost + prices @ outcome.waiting

    values = {policy.key: value(policy) for policy in every_policy(item, "combined", item.top, 3)}
    least, families = min(values.values()), ItemColumns(item, np.ones(3), "combined").families
    found = [family.best(prices, patience) for family in families]
    assert min(floor for _, floor in found) <= least + 1e-9
    if patience > 1:
        assert min(value(policy) for policy, _ in found) <= least + 1e-6
        assert min(floor for _, floor in found) >= min(value(policy) for policy, _ in found) - 1e-6
    near = {policy.key for family in families for policy in family.within(prices, least, least + 1, 5000)}
    assert near >= {key for key, each in values.items() if each < least + 1 - 1e-9}
