"""Khan's ranking of line outages by a performance index, at the peak and with every unit up."""

from engine.methods.composite.judge import Judge
from engine.methods.composite.model import State

_POWER, _SUCCESSES, _DEPTH = 10, 3, 3


def _state(judge: Judge, failures: tuple[int, ...]) -> State:
    return judge.model.intact(int(judge.model.system.total_load_mw.argmax()))._replace(failures=failures)


def ranked(judge: Judge, already: tuple[int, ...] = ()) -> list[tuple[float, int]]:
    """Each further failure with its index, the worst first. One that splits the network ranks above all others."""
    model, state, scores = judge.model, _state(judge, already), []
    available, load = model.available_mw(state)[None], model.load_mw(state.hour)
    for failure in sorted(set(range(len(model.failures))) - set(already)):
        topology = judge.flows.topology(model.out((*already, failure)))
        loading = topology.flow_mw(*topology.dispatch(available, load)) / model.rating_mw
        scores.append((-topology.splits, -float((loading**_POWER).sum()), failure))
    return [(-index, failure) for _, index, failure in sorted(scores)]


def reached(judge: Judge) -> set[tuple[int, ...]]:
    """The sets that the tree search solves. It leaves a list after three entries in a row with no problem."""
    found: set[tuple[int, ...]] = {()}

    def any_problem(already: tuple[int, ...]) -> bool:
        successes, problem = 0, False
        for _, failure in ranked(judge, already):
            found.add(failures := tuple(sorted((*already, failure))))
            beneath = len(failures) < _DEPTH and any_problem(failures)
            bad = beneath or judge.outcome(_state(judge, failures)).has_problem
            successes, problem = 0 if bad else successes + 1, problem or bad
            if successes == _SUCCESSES:
                break
        return problem

    any_problem(())
    return found
