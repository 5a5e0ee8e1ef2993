//! Spaces the requests to each host, so that checking many URLs does not trip its rate limit.

use std::collections::HashMap;
use std::sync::{Arc, LazyLock};
use std::time::{Duration, Instant, SystemTime};

use parking_lot::Mutex;
use url::{Origin, Url};

/// With these two, a host first gets at most 18 requests in any second.
const FIRST_GAP: Duration = Duration::from_micros(83_334);
const BURST: u32 = 6;
/// Once a host has taken this many requests in a row, each one shortens the gap a little.
const PROBATION: u32 = 100;
const SPEED_UP: f64 = 0.97;
const LONGEST_GAP: Duration = Duration::from_secs(1);

static HOSTS: LazyLock<Mutex<HashMap<Origin, Arc<Host>>>> = LazyLock::new(Mutex::default);

/// The pace of this process's requests to one origin.
pub(crate) struct Host(Mutex<Pace>);

struct Pace {
    gap: Duration,
    /// When the next request would be due if there were no bursts.
    due: Instant,
    paused_until: Instant,
    /// The requests since the host last asked for a pause.
    taken: u32,
}

impl Host {
    pub fn of(url: &Url) -> Arc<Self> {
        let new = || Arc::new(Self(Mutex::new(Pace::new(Instant::now()))));
        Arc::clone(HOSTS.lock().entry(url.origin()).or_insert_with(new))
    }

    /// Blocks until a request may be sent.
    pub fn wait_for_turn(&self) {
        loop {
            let Some(wait) = self.0.lock().take_turn(Instant::now()) else { return };
            std::thread::sleep(wait);
        }
    }

    /// Sends the host nothing for this long, and less after that.
    pub fn pause(&self, wait: Duration) {
        self.0.lock().pause(Instant::now(), wait);
    }
}

impl Pace {
    fn new(now: Instant) -> Self {
        Self { gap: FIRST_GAP, due: now, paused_until: now, taken: 0 }
    }

    /// Counts a request, or says how long to wait before asking again.
    fn take_turn(&mut self, now: Instant) -> Option<Duration> {
        let early = self.due.saturating_duration_since(now).saturating_sub(self.gap * (BURST - 1));
        let wait = early.max(self.paused_until.saturating_duration_since(now));
        if !wait.is_zero() {
            return Some(wait);
        }
        self.due = self.due.max(now) + self.gap;
        self.taken = self.taken.saturating_add(1);
        if self.taken > PROBATION {
            self.gap = self.gap.mul_f64(SPEED_UP);
        }
        None
    }

    fn pause(&mut self, now: Instant, wait: Duration) {
        // The requests that were on their way together are all refused, and count as one.
        if self.paused_until <= now {
            self.gap = (self.gap * 2).clamp(FIRST_GAP / 16, LONGEST_GAP);
        }
        self.paused_until = self.paused_until.max(now + wait);
        // No burst follows a pause.
        self.due = self.paused_until + self.gap * (BURST - 1);
        self.taken = 0;
    }
}

/// The wait that a `Retry-After` header asks for, as seconds or as a date.
pub(crate) fn retry_after(header: &str) -> Option<Duration> {
    let until = |date: SystemTime| date.duration_since(SystemTime::now()).unwrap_or_default();
    let seconds = header.trim().parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.or_else(|| httpdate::parse_http_date(header).ok().map(until))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds at which a client with no end of work sends its requests.
    fn times(pace: &mut Pace, start: Instant, count: usize) -> Vec<f64> {
        let mut now = start;
        let send = || {
            while let Some(wait) = pace.take_turn(now) {
                now += wait;
            }
            (now - start).as_secs_f64()
        };
        std::iter::repeat_with(send).take(count).collect()
    }

    #[test]
    fn a_few_requests_go_at_once_a_hundred_slowly_and_thousands_fast() {
        let start = Instant::now();
        let times = times(&mut Pace::new(start), start, 5000);
        assert_eq!(times[5], 0.0);
        assert!(times[..100].windows(19).all(|window| window[18] - window[0] > 1.0));
        assert!(times[4999] < 12.0);
    }

    #[test]
    fn refusals_that_come_together_halve_the_rate_once() {
        let start = Instant::now();
        let mut pace = Pace::new(start);
        (0..8).for_each(|_| pace.pause(start, Duration::from_secs(2)));
        let times = times(&mut pace, start, 7);
        assert_eq!(times[0], 2.0);
        assert!((times[6] - 3.0).abs() < 0.001);
    }

    #[test]
    fn retry_after_is_seconds_or_a_date() {
        assert_eq!(retry_after("2"), Some(Duration::from_secs(2)));
        assert_eq!(retry_after("Sun, 06 Nov 1994 08:49:37 GMT"), Some(Duration::ZERO));
        assert!(retry_after("Fri, 31 Dec 9999 23:59:59 GMT") > Some(Duration::from_secs(3600)));
        assert_eq!([retry_after("-1"), retry_after("soon")], [None, None]);
    }
}
