"""Checks that a result depends on the system, and not on how it was written or solved.

For a long run on new seeds: ``python tests/helpers/invariance.py FIRST COUNT``. A seed fixes the model and
what is asked of it, so a count of 1 repeats a failure.
"""

import argparse
import collections
import contextlib
import inspect
import math
import os
import pickle
import random
import signal
import subprocess
import sys
import time
import traceback
import warnings

import numpy as np
import reference_chain
from random_models import describe, random_model
from rewritings import REWRITINGS, NotApplicable, Rewritten
from scipy import special

import ftgraph as fg
from ftgraph.measures.table import MEASURES
from ftgraph.solvers.compiled import compiled_once

TIME_POWERS = {
    **dict.fromkeys(["reliability", "unreliability", "availability", "unavailability"], 0),
    **dict.fromkeys(["top_event_probability", "mean_availability", "mean_unavailability"], 0),
    **dict.fromkeys(["state_probabilities", "steady_state"], 0),
    **dict.fromkeys(["failure_density", "hazard_rate", "failure_frequency"], -1),
    **dict.fromkeys(["mttf", "lifetime_std", "mission_time", "mtbf", "mean_up_time", "mean_down_time"], 1),
    "expected_reward": -1,
    "accumulated_reward": 0,
}
"""A measure → the power of time in its unit."""
OF_STATES = ["state_probabilities", "steady_state"]
OF_REWARDS = [name for name, row in MEASURES.items() if row.of_rewards]
OF_CYCLES = ["mtbf", "mean_up_time", "mean_down_time"]
OF_COMPONENTS = ["minimal_cut_sets", "minimal_path_sets", "importance", "fussell_vesely"]
RTOL, ATOL = 1e-6, 1e-30
TRIALS, FALSE_ALARM = 2000, 1e-9
"""The chance that one comparison with a correct simulation fails is below twice `FALSE_ALARM`."""


def ask(form, name, t, **options):
    """Return a measure as a dict of numbers, in the original's names and unit, or else the refusal."""
    function = getattr(fg, name)
    if name == "mission_time":
        options["reliability"] = 0.61
    elif name in ("importance", "fussell_vesely") or (name in MEASURES and MEASURES[name].takes_time):
        options["t"] = t * form.unit
    try:
        result = function(form.model, **options)
    except fg.FtgraphError as error:
        return error
    if name in OF_STATES + OF_COMPONENTS:
        return _by_name(form, result)
    return {name: result / form.unit ** TIME_POWERS[name]}


def _by_name(form, result):
    """The events of a common-cause group are named after its members, so they count as one nameless kind."""

    def old(name):
        known = name in form.model or any(name == shown for _, shown in form.model.nodes(data="component"))
        return repr(form.old_names.get(name, name)) if known else "common cause"

    numbers = collections.Counter()
    if isinstance(result, fg.MinimalSets):
        numbers.update(tuple(sorted(map(old, each))) for each in result)
    else:
        for name, held in result.items():
            for factor, number in held.items() if isinstance(held, dict) else [("", held)]:
                numbers[old(name), factor] += number
    return dict(numbers)


def differences(first, second):
    """Return the entries in which two answers differ. A component that cannot matter may be left out of one."""
    keys = first.keys() & second.keys()
    if any(isinstance(number, int) for number in (*first.values(), *second.values())):
        keys = first.keys() | second.keys()
    pairs = {key: (first.get(key, 0), second.get(key, 0)) for key in keys}
    return {key: pair for key, pair in pairs.items() if not np.isclose(*pair, RTOL, ATOL, equal_nan=True)}


class Case:
    """One seed's model, the questions that it is asked, and the faults that they show."""

    def __init__(self, seed, tally):
        self.seed, self.tally, self.faults = seed, tally, []
        self.model, self.rng = random_model(seed), random.Random(f"questions {seed}")
        self.original = Rewritten(self.model)
        self.t = self.rng.choice([0.3, 1.1, 1.1, 2.7])
        names = [name for name in MEASURES if name not in OF_STATES + OF_REWARDS]
        if not any("repair_rate" in held or "up" in held for held in self.model.nodes.values()):
            names = [name for name in names if name not in OF_CYCLES or self.rng.random() < 0.2]
        parts = OF_STATES if isinstance(self.model, fg.MarkovChain) else OF_COMPONENTS
        self.questions = [
            (self.rng.choice(["unavailability", "unreliability"]), self.t),
            (self.rng.choice(names), self.rng.choice([self.t, self.t, self.t, math.inf, 0.0])),
            (self.rng.choice(self.rng.choice([names, parts])), self.t),
        ]
        if isinstance(self.model, fg.MarkovChain):
            self.questions += [(name, t) for name in OF_REWARDS for t in (self.t, math.inf)]

    def answers(self, form):
        """Return the answers of one form to those questions that it can be asked."""
        asked = [
            q for q in self.questions if form.old_names is not None or q[0] not in OF_STATES + OF_COMPONENTS
        ]
        try:
            with compiled_once(form.model):
                return {question: ask(form, *question) for question in asked}
        except fg.FtgraphError as error:
            return dict.fromkeys(asked, error)

    def compare(self, check, question, want, got, refuses_alike=False):
        refusals = [each for each in (want, got) if isinstance(each, Exception)]
        self.tally[check, ["compared", "one refused", "both refused"][len(refusals)]] += 1
        if not refusals:
            self.tally[question[0], "compared"] += 1
            if different := differences(want, got):
                self.faults.append(f"{check}: {question} differs: {different}")
        elif len(refusals) == 1 and refuses_alike:
            self.faults.append(f"{check}: {question} was {want!r} and is {got!r}")

    def check_rewritings(self, expected, count):
        forms = {}
        for check in self.rng.sample(list(REWRITINGS), len(REWRITINGS)):
            try:
                form = forms[check] = REWRITINGS[check](self.model, self.rng)
            except NotApplicable:
                self.tally[check, "no such form"] += 1
                continue
            except fg.ModelError as error:  # right only if the measures find the model invalid too
                self.compare(check, self.questions[0], expected[self.questions[0]], error, refuses_alike=True)
                continue
            for question, got in self.answers(form).items():
                self.compare(check, question, expected[question], got, form.refuses_alike)
            if len(forms) == count:
                break
        return forms

    def check_methods(self, expected):
        name, t = question = self.rng.choice(self.questions)
        if "method" in inspect.signature(getattr(fg, name)).parameters:
            for method in ["bdd", "markov", *["paths"] * (name == "mttf")]:
                got = ask(self.original, name, t, method=method)
                self.compare(f"method {method}", question, expected[question], got)

    def check_reference(self, expected):
        if not reference_chain.covers(self.model):
            self.tally["reference", "no such form"] += 1
            return
        known = reference_chain.Reference(self.model).measures(self.t)
        for (name, t), got in expected.items():
            if name in known and t == self.t:
                self.compare("reference", (name, t), {name: known[name]}, got)

    def simulated_failures(self, form, seed):
        name, t = self.questions[0]
        try:
            result = fg.simulate(form.model, t * form.unit, trials=TRIALS, seed=seed)
        except fg.FtgraphError:
            return None
        return round(getattr(result, name).value * TRIALS)

    def check_simulation(self, expected, forms):
        """Compare a simulation with the exact value, or if there is none, with simulations of other forms."""
        question = self.questions[0]
        count = self.simulated_failures(self.original, 2 * self.seed)
        if count is None:
            self.tally["simulation", "refused"] += 1
        elif not isinstance(expected[question], Exception):
            exact = min(expected[question][question[0]], 1)
            self.compare_counts("simulation", count, TRIALS, exact, f"the exact value is {exact}")
        else:
            for check, form in forms.items():
                other = self.simulated_failures(form, 2 * self.seed + 1)
                if other is not None:
                    # Of all the failures seen, and of all the survivals, each run has about half.
                    pair = min((count, other), (TRIALS - count, TRIALS - other), key=sum)
                    self.compare_counts("two simulations", pair[0], sum(pair), 0.5, f"the other is {check}")

    def compare_counts(self, check, count, trials, chance, note):
        self.tally[check, "compared"] += 1
        tails = special.bdtr(count, trials, chance), special.bdtr(trials - count, trials, 1 - chance)
        if not min(tails) > FALSE_ALARM:
            self.faults.append(f"{check}: {self.questions[0]} has {count} of {trials}, but {note}")

    def run(self, rewritings=3):
        """Make the checks, and return the original's answers."""
        expected = self.answers(self.original)
        forms = self.check_rewritings(expected, rewritings)
        self.check_methods(expected)
        self.check_reference(expected)
        self.check_simulation(expected, forms)
        return expected

    def report(self):
        return "\n  ".join([f"Seed {self.seed}: {describe(self.model)}", *self.faults])


def _strict_warnings():
    warnings.simplefilter("ignore", fg.FtgraphWarning)
    warnings.simplefilter("error", RuntimeWarning)


class OutOfTime(BaseException):
    """A model has used up its CPU time. No handler of ordinary errors catches this."""


@contextlib.contextmanager
def _cpu_limit(seconds):
    def interrupt(*_):
        raise OutOfTime

    if not seconds:
        yield
        return
    signal.signal(signal.SIGVTALRM, interrupt)
    signal.setitimer(signal.ITIMER_VIRTUAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)


def failures(seeds, tally, rewritings=3, hashed=5, seconds=None):
    """Yield a report for each seed that shows a fault. One in ``hashed`` is solved with another hash seed too."""
    again = {}
    for seed in seeds:
        with warnings.catch_warnings(), fg.options(max_states=20_000, threads=1, progress=False):
            _strict_warnings()
            case = Case(seed, tally)
            try:
                with _cpu_limit(seconds):
                    expected = case.run(rewritings)
            except OutOfTime:
                print(f"Out of time: seed {seed}", flush=True)
                tally["models", "out of time"] += 1
                expected = None
            except Exception:
                case.faults.append(traceback.format_exc(-3))
        if case.faults:
            yield case.report()
        elif expected and hashed and seed % hashed == 0:
            again[seed] = case, expected
    for seed, answers in _answers_with_other_hash_seed(list(again)).items():
        case, expected = again[seed]
        for question, got in answers.items():
            case.compare("hash seed", question, expected[question], got, refuses_alike=True)
        if case.faults:
            yield case.report()


def _answers_with_other_hash_seed(seeds):
    if not seeds:
        return {}
    other = "2" if os.environ.get("PYTHONHASHSEED") == "1" else "1"
    done = subprocess.run(
        [sys.executable, "-c", "import invariance; invariance.serve()"],
        input=pickle.dumps(seeds),
        stdout=subprocess.PIPE,
        env=os.environ | {"PYTHONHASHSEED": other, "PYTHONPATH": os.pathsep.join(sys.path)},
        check=True,
    )
    return pickle.loads(done.stdout)


def serve():
    """Answer the questions of the seeds on stdin."""
    _strict_warnings()
    cases = [Case(seed, None) for seed in pickle.load(sys.stdin.buffer)]
    with fg.options(max_states=20_000, threads=1, progress=False):
        pickle.dump({case.seed: case.answers(case.original) for case in cases}, sys.stdout.buffer)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int)
    parser.add_argument("count", type=int)
    parser.add_argument("--rewritings", type=int, default=3, help="how many to try on each model")
    parser.add_argument("--seconds", type=float, default=2, help="the CPU time for one model; 0 for no limit")
    arguments = parser.parse_args()
    tally, failed, end = collections.Counter(), 0, arguments.first + arguments.count
    for start in range(arguments.first, end, 500):
        seeds = range(start, min(start + 500, end))
        for report in failures(seeds, tally, arguments.rewritings, seconds=arguments.seconds):
            failed += 1
            print(report, flush=True)
        print(f"Up to seed {seeds[-1]}: {failed} failed, {time.process_time():.0f} s of CPU", flush=True)
    for check in sorted({check for check, _ in tally}):
        print(
            f"{check}:",
            ", ".join(f"{n} {what}" for (each, what), n in sorted(tally.items()) if each == check),
        )
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
