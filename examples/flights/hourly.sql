-- One month's flights, summed by day, airport and hour. A delay is in minutes, and negative when a flight is early.
select
  (date::date - date '2001-01-01')::integer as day,
  isodow(date)::integer as weekday,
  hour(date)::integer as hour,
  origin,
  count(*)::integer as flights,
  sum(delay)::integer as minutes
from read_parquet($file)
where delay between -60 and 600
group by all
order by all
