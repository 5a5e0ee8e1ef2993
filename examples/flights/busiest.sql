select origin, count(*)::integer as departures
from 'data/*.parquet'
group by origin
order by departures desc, origin
limit $airports
