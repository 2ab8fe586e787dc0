from itertools import count

from hypothesis import given
from hypothesis import strategies as st

from plant_model.timing import end_clear_of, end_paused_by, merged

stops = st.lists(st.tuples(st.integers(0, 200), st.integers(1, 9)).map(lambda s: (s[0], sum(s))), max_size=25)


@given(stops, st.integers(1, 12), st.integers(0, 220))
def test_work_ends_at_the_first_hour_that_leaves_it_clear_of_every_stop(stops, hours, end):
    clear = (hour for hour in count(end) if all(hour <= down or hour - hours >= up for down, up in stops))
    assert end_clear_of(merged(stops), hours, end) == next(clear)


def test_begun_work_stands_still_once_where_two_stops_overlap():
    assert end_paused_by(merged([(2, 6), (4, 8), (15, 16), (30, 40)]), now=3, end=11) == 17
