import random

LEVEL = 0.95


def interval(items, statistic, resamples):
    """A percentile bootstrap interval for statistic(items)."""
    drawn = sorted(statistic(random.choices(items, k=len(items))) for _ in range(resamples))
    cut = int(resamples * (1 - LEVEL) / 2)
    return drawn[cut], drawn[-1 - cut]
