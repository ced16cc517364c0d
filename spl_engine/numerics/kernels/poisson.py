import math

from spl_engine.numerics.jit import inner


@inner
def tail(mean: float, level: int) -> tuple[float, float]:
    """P(N >= level) and its derivative in the mean, P(N = level - 1), for a Poisson N and level >= 1."""
    if mean <= 0.0:
        return 0.0, 1.0 if level == 1 else 0.0
    if level <= 30:
        term = below = math.exp(-mean)
        for count in range(1, level):
            term *= mean / count
            below += term
        return max(1.0 - below, 0.0), term
    edge = math.exp((level - 1) * math.log(mean) - mean - math.lgamma(level))
    term, total = edge, 0.0
    if mean > level - 1:
        count = level - 1
        while count >= 0 and term > 1e-17:
            total += term
            term *= count / mean
            count -= 1
        return 1.0 - total, edge
    count = level
    while term > 1e-17:
        term *= mean / count
        total += term
        count += 1
    return total, edge
