"""Storm's answers for a Galileo file."""


def storm_answers(path, *formulas, quick=False):
    """Unless ``quick``, Storm tracks every event: its pruning changes some results of trees with dependencies."""
    import stormpy
    import stormpy.dft

    tree = stormpy.dft.prepare_for_analysis(stormpy.dft.load_dft_galileo_file(str(path)))
    environment = stormpy.dft.DftEnvironment()
    environment.analysis_environment.use_modularisation = quick
    properties = [stormpy.parse_properties(formula)[0] for formula in formulas]
    tracked = stormpy.dft.compute_relevant_events(
        properties, additional_relevant_names=[] if quick else ["all"]
    )
    return stormpy.dft.analyze_dft(tree, properties, relevant_events=tracked, environment=environment)


def failed_by(t, bound="min"):
    """Storm leaves the order of dependents open, and so asks which bound is meant."""
    return f'P{bound}=? [F<={t} "failed"]'


def mean_life(bound="min"):
    return f'T{bound}=? [F "failed"]'
