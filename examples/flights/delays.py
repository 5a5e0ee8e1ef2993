from collections import Counter

from resampling import interval


def mean_delay(days):
    return sum(minutes for _, minutes in days) / sum(flights for flights, _ in days)


def summarise(hours, resamples):
    """An airport's mean delay. Whole days are resampled, since delays come together on bad ones."""
    flights, minutes = Counter(), Counter()
    for hour in hours:
        flights[hour["day"]] += hour["flights"]
        minutes[hour["day"]] += hour["minutes"]
    days = [(flights[day], minutes[day]) for day in sorted(flights)]
    low, high = interval(days, mean_delay, resamples)
    return {"flights": sum(flights.values()), "mean": round(mean_delay(days), 2), "low": round(low, 2), "high": round(high, 2)}
