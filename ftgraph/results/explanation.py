"""The result of `explain`."""


class Explanation(str):
    """Text that shows as it is at the prompt."""

    def __repr__(self) -> str:
        return str(self)
