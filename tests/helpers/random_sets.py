"""Small models for the tests of cut sets and importance."""

import brute_force as brute

CHANCES = {"a": 0.1, "b": 0.2, "c": 0.3}


def smallest(sets):
    return {each for each in sets if not any(other < each for other in sets)}


def random_model(rng):
    make = rng.choice(
        [
            brute.random_tree,
            brute.random_network,
            lambda rng: brute.random_tree(rng, brute.COHERENT + brute.NEGATING),
        ]
    )
    model = make(rng)
    chance = brute.chances(model)
    return model, chance, {failed: brute.is_down(model, failed) for failed, _ in brute.combinations(chance)}
