"""The result of `explain`."""


class Explanation(str):
    """Text that the interactive prompt prints without quotes or escapes."""

    def __repr__(self) -> str:
        return str(self)
