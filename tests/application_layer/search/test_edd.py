from hypothesis import given, settings
from hypothesis import strategies as st

from application_layer.search.edd import edd, repair_schedule
from plant_model.verify import verified
from tests.support.problems import any_problems, plain_problem


def test_the_order_due_first_is_made_first():
    problem = plain_problem([{"window": [None, None, 50, 60]}, {"window": [None, None, 15, 20]}])
    assert [(task.order, task.end) for task in edd(problem)] == [("O1", 10), ("O0", 20)]


@settings(max_examples=100)
@given(any_problems())
def test_edd_makes_every_open_task_within_the_rules(problem):
    assert len(verified(problem, edd(problem)).tasks) == len(problem.open_tasks)


@settings(max_examples=100)
@given(any_problems(), st.booleans())
def test_repairing_a_schedule_of_the_same_problem_keeps_its_lines_and_ends_no_later(problem, keep_starts):
    earlier = {task.key: task for task in edd(problem)}
    for task in verified(problem, repair_schedule(problem, earlier.values(), keep_starts=keep_starts)).tasks:
        assert task.line == earlier[task.key].line
        assert task.end <= earlier[task.key].end + 1e-5


@settings(max_examples=100)
@given(any_problems(), any_problems(), st.booleans(), st.floats(0, 100))
def test_repairing_a_schedule_of_another_problem_keeps_the_rules(problem, other, keep_starts, new_work_at):
    tasks = repair_schedule(problem, edd(other), keep_starts=keep_starts, new_work_at=new_work_at)
    assert len(verified(problem, tasks).tasks) == len(problem.open_tasks)
